/* Generated from protocol descriptions: change those, not this. */
#pragma once

#include <sos/codec.h>

#define SOS_TIMEOUTS_PROTOCOL \
  "{\"name\":\"timeouts\",\"methods\":{\"timeout\":{\"request\":{\"badge\":{\"kind\":\"int" \
  "eger\",\"min\":0,\"max\":9007199254740991},\"consumed\":{\"kind\":\"integer\",\"min\"" \
  ":0,\"max\":9007199254740991}},\"reply\":{},\"fault\":5}}}"

#define SOS_EDF_PROTOCOL \
  "{\"name\":\"edf\",\"methods\":{\"next\":{\"request\":{},\"reply\":{\"release\":{\"kind\"" \
  ":\"integer\",\"min\":0,\"max\":9007199254740991},\"deadline\":{\"kind\":\"integer\"," \
  "\"min\":0,\"max\":9007199254740991}}},\"leave\":{\"request\":{},\"reply\":{}}}}"

#define SOS_PAGER_FAULTS_PROTOCOL \
  "{\"name\":\"pager.faults\",\"methods\":{\"pageFault\":{\"request\":{\"address\":{\"ki" \
  "nd\":\"pointer\"},\"access\":{\"kind\":\"enum\",\"values\":[\"read\",\"write\",\"execute" \
  "\"]},\"cause\":{\"kind\":\"enum\",\"values\":[\"translation\",\"permission\",\"accessF" \
  "lag\"]},\"pc\":{\"kind\":\"word\"},\"leased\":{\"kind\":\"boolean\"},\"length\":{\"kind\"" \
  ":\"integer\",\"min\":0,\"max\":9007199254740991}},\"reply\":{},\"fault\":1},\"pageI" \
  "n\":{\"request\":{\"address\":{\"kind\":\"word\"},\"access\":{\"kind\":\"enum\",\"values" \
  "\":[\"read\",\"write\",\"execute\"]}},\"reply\":{}}}}"

/* timer.now */
#define SOS_TIMER_NOW 0x3972711c
SOS_NO_FIELDS(sos_timer_now, request)
typedef struct {
  uint64_t nanoseconds;
} sos_timer_now_reply_t;
SOS_INLINE void sos_timer_now_code_reply(sos_codec_t *codec, sos_timer_now_reply_t *value) {
  SOS_CODE_WORD(codec, value->nanoseconds);
}
SOS_METHOD(sos_timer_now, SOS_TIMER_NOW)

/* timer.sleep */
#define SOS_TIMER_SLEEP 0x2a9e25e7
typedef struct {
  uint64_t nanoseconds;
} sos_timer_sleep_request_t;
SOS_INLINE void sos_timer_sleep_code_request(sos_codec_t *codec, sos_timer_sleep_request_t *value) {
  SOS_CODE_WORD(codec, value->nanoseconds);
}
SOS_NO_FIELDS(sos_timer_sleep, reply)
SOS_METHOD(sos_timer_sleep, SOS_TIMER_SLEEP)

/* timer.sleepUntil */
#define SOS_TIMER_SLEEP_UNTIL 0x36d7bcd1
typedef struct {
  uint64_t deadline;
} sos_timer_sleep_until_request_t;
SOS_INLINE void sos_timer_sleep_until_code_request(sos_codec_t *codec, sos_timer_sleep_until_request_t *value) {
  SOS_CODE_WORD(codec, value->deadline);
}
SOS_NO_FIELDS(sos_timer_sleep_until, reply)
SOS_METHOD(sos_timer_sleep_until, SOS_TIMER_SLEEP_UNTIL)

/* process.kernel.untyped */
#define SOS_PROCESS_KERNEL_UNTYPED 0x39ff2bf2
typedef struct {
  uint64_t pages;
} sos_process_kernel_untyped_request_t;
SOS_INLINE void sos_process_kernel_untyped_code_request(sos_codec_t *codec, sos_process_kernel_untyped_request_t *value) {
  SOS_CODE_WORD(codec, value->pages);
}
typedef struct {
  sos_cap_t cap;
} sos_process_kernel_untyped_reply_t;
SOS_INLINE void sos_process_kernel_untyped_code_reply(sos_codec_t *codec, sos_process_kernel_untyped_reply_t *value) {
  SOS_CODE_WORD(codec, value->cap);
}
SOS_METHOD(sos_process_kernel_untyped, SOS_PROCESS_KERNEL_UNTYPED)

/* process.kernel.objects */
#define SOS_PROCESS_KERNEL_OBJECTS 0x33f54283
SOS_NO_FIELDS(sos_process_kernel_objects, request)
typedef struct {
  sos_cap_t cspace;
  sos_cap_t address_space;
  sos_cap_t call_table;
  sos_cap_t authority;
} sos_process_kernel_objects_reply_t;
SOS_INLINE void sos_process_kernel_objects_code_reply(sos_codec_t *codec, sos_process_kernel_objects_reply_t *value) {
  SOS_CODE_WORD(codec, value->cspace);
  SOS_CODE_WORD(codec, value->address_space);
  SOS_CODE_WORD(codec, value->call_table);
  SOS_CODE_WORD(codec, value->authority);
}
SOS_METHOD(sos_process_kernel_objects, SOS_PROCESS_KERNEL_OBJECTS)

/* process.kernel.configureContext */
#define SOS_PROCESS_KERNEL_CONFIGURE_CONTEXT 0x239e415a
typedef struct {
  sos_cap_t context;
  uint64_t budget;
  uint64_t period;
  struct {
    bool given;
    uint64_t value;
  } core;
  struct {
    bool given;
    uint64_t value;
  } extra_refills;
  struct {
    bool given;
    uint64_t value;
  } badge;
  struct {
    bool given;
    sos_cap_t value;
  } parent;
  struct {
    bool given;
    sos_cap_t value;
  } scheduler;
} sos_process_kernel_configure_context_request_t;
SOS_INLINE void sos_process_kernel_configure_context_code_request(sos_codec_t *codec, sos_process_kernel_configure_context_request_t *value) {
  SOS_CODE_WORD(codec, value->context);
  SOS_CODE_WORD(codec, value->budget);
  SOS_CODE_WORD(codec, value->period);
  SOS_CODE_WORD(codec, value->core.given);
  if (value->core.given) {
    SOS_CODE_WORD(codec, value->core.value);
  }
  SOS_CODE_WORD(codec, value->extra_refills.given);
  if (value->extra_refills.given) {
    SOS_CODE_WORD(codec, value->extra_refills.value);
  }
  SOS_CODE_WORD(codec, value->badge.given);
  if (value->badge.given) {
    SOS_CODE_WORD(codec, value->badge.value);
  }
  SOS_CODE_WORD(codec, value->parent.given);
  if (value->parent.given) {
    SOS_CODE_WORD(codec, value->parent.value);
  }
  SOS_CODE_WORD(codec, value->scheduler.given);
  if (value->scheduler.given) {
    SOS_CODE_WORD(codec, value->scheduler.value);
  }
}
SOS_NO_FIELDS(sos_process_kernel_configure_context, reply)
SOS_METHOD(sos_process_kernel_configure_context, SOS_PROCESS_KERNEL_CONFIGURE_CONTEXT)

/* timeouts.timeout */
#define SOS_TIMEOUTS_TIMEOUT 0x3adc3da0
typedef struct {
  uint64_t badge;
  uint64_t consumed;
} sos_timeouts_timeout_request_t;
SOS_INLINE void sos_timeouts_timeout_code_request(sos_codec_t *codec, sos_timeouts_timeout_request_t *value) {
  SOS_CODE_WORD(codec, value->badge);
  SOS_CODE_WORD(codec, value->consumed);
}
SOS_NO_FIELDS(sos_timeouts_timeout, reply)
SOS_METHOD(sos_timeouts_timeout, SOS_TIMEOUTS_TIMEOUT)

/* edf.next */
#define SOS_EDF_NEXT 0x2f8a9561
SOS_NO_FIELDS(sos_edf_next, request)
typedef struct {
  uint64_t release;
  uint64_t deadline;
} sos_edf_next_reply_t;
SOS_INLINE void sos_edf_next_code_reply(sos_codec_t *codec, sos_edf_next_reply_t *value) {
  SOS_CODE_WORD(codec, value->release);
  SOS_CODE_WORD(codec, value->deadline);
}
SOS_METHOD(sos_edf_next, SOS_EDF_NEXT)

/* edf.leave */
#define SOS_EDF_LEAVE 0x3114932f
SOS_NO_FIELDS(sos_edf_leave, request)
SOS_NO_FIELDS(sos_edf_leave, reply)
SOS_METHOD(sos_edf_leave, SOS_EDF_LEAVE)

/* pager.faults.pageFault */
#define SOS_PAGER_FAULTS_PAGE_FAULT 0x3d164750
#define SOS_PAGER_FAULTS_PAGE_FAULT_ACCESS_READ 0
#define SOS_PAGER_FAULTS_PAGE_FAULT_ACCESS_WRITE 1
#define SOS_PAGER_FAULTS_PAGE_FAULT_ACCESS_EXECUTE 2
#define SOS_PAGER_FAULTS_PAGE_FAULT_CAUSE_TRANSLATION 0
#define SOS_PAGER_FAULTS_PAGE_FAULT_CAUSE_PERMISSION 1
#define SOS_PAGER_FAULTS_PAGE_FAULT_CAUSE_ACCESS_FLAG 2
typedef struct {
  const void *address;
  unsigned access;
  unsigned cause;
  uint64_t pc;
  bool leased;
  uint64_t length;
} sos_pager_faults_page_fault_request_t;
SOS_INLINE void sos_pager_faults_page_fault_code_request(sos_codec_t *codec, sos_pager_faults_page_fault_request_t *value) {
  SOS_CODE_WORD(codec, value->address);
  SOS_CODE_WORD(codec, value->access);
  SOS_CODE_WORD(codec, value->cause);
  SOS_CODE_WORD(codec, value->pc);
  SOS_CODE_WORD(codec, value->leased);
  SOS_CODE_WORD(codec, value->length);
}
SOS_NO_FIELDS(sos_pager_faults_page_fault, reply)
SOS_METHOD(sos_pager_faults_page_fault, SOS_PAGER_FAULTS_PAGE_FAULT)

/* pager.faults.pageIn */
#define SOS_PAGER_FAULTS_PAGE_IN 0x22c4f44b
#define SOS_PAGER_FAULTS_PAGE_IN_ACCESS_READ 0
#define SOS_PAGER_FAULTS_PAGE_IN_ACCESS_WRITE 1
#define SOS_PAGER_FAULTS_PAGE_IN_ACCESS_EXECUTE 2
typedef struct {
  uint64_t address;
  unsigned access;
} sos_pager_faults_page_in_request_t;
SOS_INLINE void sos_pager_faults_page_in_code_request(sos_codec_t *codec, sos_pager_faults_page_in_request_t *value) {
  SOS_CODE_WORD(codec, value->address);
  SOS_CODE_WORD(codec, value->access);
}
SOS_NO_FIELDS(sos_pager_faults_page_in, reply)
SOS_METHOD(sos_pager_faults_page_in, SOS_PAGER_FAULTS_PAGE_IN)
