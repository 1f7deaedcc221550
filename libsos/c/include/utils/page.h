/* The page size, as course programs spell it. */
#pragma once

#define PAGE_BITS_4K 12
#define PAGE_SIZE_4K 0x1000
#define PAGE_MASK_4K (PAGE_SIZE_4K - 1ul)
#define PAGE_ALIGN_4K(address) ((address) & ~PAGE_MASK_4K)
#define IS_ALIGNED_4K(address) (((address) & PAGE_MASK_4K) == 0)
