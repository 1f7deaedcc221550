// node:events

import EventEmitter from "events-library";

export default EventEmitter;
export { EventEmitter };
export const { once } = EventEmitter;
