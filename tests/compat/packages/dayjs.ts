import dayjs from "dayjs";
import timezone from "dayjs/plugin/timezone.js";
import utc from "dayjs/plugin/utc.js";

dayjs.extend(utc);
dayjs.extend(timezone);
console.log(dayjs.utc("2024-03-10T12:00").add(1, "month").tz("Asia/Tokyo").format("ddd D MMM YYYY HH:mm Z"));
