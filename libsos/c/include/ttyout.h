/* What the older courses' tty_test uses. sos_write and sos_read have two parameters here. libsos
 * has both, on standard output and input, and a program may define its own. */
#pragma once

#include <syscalls.h>

#define SYSCALL_ENDPOINT_SLOT SOS_IPC_EP_CAP

#ifdef __cplusplus
extern "C"
#endif
void ttyout_init(void);
