/* The settings that seL4's build gives course programs, as far as they hold on SOS. */
#pragma once

#include <syscalls.h>

#define CONFIG_ARCH_ARM 1
#define CONFIG_ARCH_AARCH64 1
#define CONFIG_ARCH_ARM_V8A 1
#define CONFIG_WORD_SIZE 64
#define CONFIG_KERNEL_MCS 1
/* Programs may use the cycle counter, and read the generic timer. */
#define CONFIG_EXPORT_PMU_USER 1
#define CONFIG_EXPORT_PCNT_USER 1
#define CONFIG_EXPORT_VCNT_USER 1
