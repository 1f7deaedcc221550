/* Course programs include this for sosapi_init_syscall_table. */
#pragma once

#include <sos.h>
