/* The units of time that course programs use. */
#pragma once

#define MS_IN_S 1000ull
#define US_IN_MS 1000ull
#define US_IN_S 1000000ull
#define NS_IN_US 1000ull
#define NS_IN_MS 1000000ull
#define NS_IN_S 1000000000ull
