import { addBusinessDays, eachMonthOfInterval, format, formatDistance, parseISO } from "date-fns";
import { de } from "date-fns/locale/de";

const start = parseISO("2024-02-27T10:00:00");
const end = addBusinessDays(start, 45);
console.log(format(end, "PPPPp", { locale: de }), formatDistance(start, end));
console.log(eachMonthOfInterval({ start, end }).map((month) => format(month, "MMM yyyy")));
