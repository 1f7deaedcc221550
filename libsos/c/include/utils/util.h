/* The small macros that course programs take for granted. */
#pragma once

#include <utils/arith.h>
#include <utils/attribute.h>
#include <utils/builtin.h>
#include <utils/page.h>
#include <utils/time.h>
