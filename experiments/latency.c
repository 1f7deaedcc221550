/* The kernel's long operations, each on `objects` objects, under the interrupt probe. */

#include "support/probe.h"

#define REGION 0x8000000000ul

/* Set by the host. The operation is repeated until there are enough samples. */
uint64_t operation, objects, enough;
uint64_t duration;

static sos_kit_t scratch;
static sos_cap_t subject;

static sos_cap_t retype(unsigned type, uint64_t size) {
  sos_untyped_retype_reply_t made = {0};
  sos_untyped_retype_request_t request = {type, {size > 0, size}};
  MUST(sos_untyped_retype(scratch.caps.memory, &request, &made));
  return made.cap;
}

static void make_notifications(void) {
  for (uint64_t count = 0; count < objects; count++) {
    retype(SOS_UNTYPED_RETYPE_TYPE_NOTIFICATION, 0);
  }
}

static void revoke_memory(void) {
  MUST(sos_cspace_revoke(SOS_NO_CAP, &(sos_cspace_revoke_request_t){scratch.caps.memory}, NULL));
}

/* In the kernel each courier's call is a thread, which waits on the endpoint like any other. */
static void queue_senders(void) {
  subject = MUST(sos_kit_endpoint(&scratch, WORK_PROTOCOL));
  sos_cap_t badged = MUST(sos_badged(subject, 1));
  for (uint64_t count = 0; count < objects; count++) {
    sos_cap_t courier = retype(SOS_UNTYPED_RETYPE_TYPE_COURIER, 0);
    work_run_put_request(NULL);
    MUST(sos_call_async(badged, courier));
  }
}

static void destroy_subject(void) { MUST(sos_destroy(subject)); }

static void cancel_sends(void) {
  sos_cspace_cancel_badged_sends_request_t request = {subject, 1};
  MUST(sos_cspace_cancel_badged_sends(SOS_NO_CAP, &request, NULL));
}

/* The frames must be cleared because their memory has been used before. */
static void use_memory(void) {
  MUST(sos_destroy(retype(SOS_UNTYPED_RETYPE_TYPE_UNTYPED, objects)));
}

static void retype_frames(void) { retype(SOS_UNTYPED_RETYPE_TYPE_FRAMES, objects); }

static void map_pages(void) {
  static sos_address_space_map_request_t request = {.rights = SOS_PAGE_READ};
  sos_cap_t space = retype(SOS_UNTYPED_RETYPE_TYPE_ADDRESS_SPACE, 0);
  request.frames = retype(SOS_UNTYPED_RETYPE_TYPE_FRAMES, 1);
  for (uint64_t done = 0; done < objects;) {
    sos_address_space_map_reply_t result = {0};
    request.address = REGION + done * SOS_PAGE_SIZE;
    request.pages.count =
        objects - done < SOS_MAX_PAGES_PER_MAP ? objects - done : SOS_MAX_PAGES_PER_MAP;
    MUST(sos_address_space_map(space, &request, &result));
    done += result.mapped;
    if (result.mapped > 0) continue;
    sos_address_space_install_table_request_t table = {
        retype(SOS_UNTYPED_RETYPE_TYPE_PAGE_TABLE, 0), request.address};
    MUST(sos_address_space_install_table(space, &table, NULL));
  }
  subject = request.frames;
}

static void tear_down(void) {
  destroy_subject();
  revoke_memory();
}

static void make_run(void) { subject = retype(SOS_UNTYPED_RETYPE_TYPE_FRAMES, 1); }

static void clear_pages(void) {
  static sos_frames_zero_request_t request;
  for (uint64_t left = objects; left > 0; left -= request.pages.count) {
    request.pages.count = left < SOS_MAX_PAGES_PER_MAP ? left : SOS_MAX_PAGES_PER_MAP;
    MUST(sos_frames_zero(subject, &request, NULL));
  }
}

/* In the order of latency.ts. */
static const struct {
  void (*prepare)(void), (*perform)(void);
} operations[] = {
    {make_notifications, revoke_memory},
    {queue_senders, destroy_subject},
    {queue_senders, cancel_sends},
    {use_memory, retype_frames},
    {map_pages, tear_down},
    {make_run, clear_pages},
};

void run(void) {
  sos_thread_t *prober = start_probe();
  MUST(sos_kit_open(&scratch, objects + 256));
  for (uint64_t rounds = 0, used = 0; samples < enough; duration = used / ++rounds) {
    MUST(sos_thread_suspend(prober->cap, NULL, NULL));
    operations[operation].prepare();
    MUST(sos_thread_resume(prober->cap, NULL, NULL));
    /* So that the interrupts fall on every part of a short operation. */
    lab_work(lab_random(6000));
    uint64_t start = sos_now();
    probing = true;
    operations[operation].perform();
    probing = false;
    used += sos_now() - start;
    MUST(sos_thread_suspend(prober->cap, NULL, NULL));
    revoke_memory();
  }
}
