// A bare-metal guest for QEMU's `virt` board. It tries what an EL1 has, and prints what happens.
//
// A probe is a few instructions and then an SVC, so it always ends in an exception. Its line shows
// the vector, the syndrome, where and in what state it was taken, and x0.

typedef unsigned long u64;
typedef unsigned u32;

#define READ(name) ({ u64 value; asm volatile("mrs %0, " #name : "=r"(value)); value; })
#define WRITE(name, value) asm volatile("msr " #name ", %0; isb" : : "r"((u64)(value)) : "memory")
#define TLBI(what, value) asm volatile("dsb sy; tlbi " #what ", %0; dsb sy; isb" : : "r"((u64)(value)) : "memory")
#define FLUSH() asm volatile("dsb sy; tlbi vmalle1; dsb sy; isb" : : : "memory")
#define DEVICE(address) (*(volatile u32 *)(address))

enum { EL0 = 0x3c0, EL1T = 0x3c4, EL1 = 0x3c5, IRQ_MASK = 0x80, ILLEGAL = 1 << 20, STEP = 1 << 21 };
enum { UART = 0x9000000, DISTRIBUTOR = 0x8000000, INTERFACE = 0x8010000, NOTHING = 0xb000000 };

// Descriptors.
enum { BLOCK = 1, TABLE = 3, PAGE = 3, NORMAL = 4, USER = 0x40, READ_ONLY = 0x80, AF = 0x400, LOCAL = 0x800 };
#define PXN (1ul << 53)
#define UXN (1ul << 54)
#define USUAL (PAGE | NORMAL | AF)

#define LOWER 0x100000000ul
#define UPPER 0xffff800000000000ul
#define SCTLR 0x30d00801ul
// 39 bits below and 48 above, 40-bit physical addresses, 16-bit ASIDs.
#define TCR (25ul | 16ul << 16 | 2ul << 30 | 2ul << 32 | 1ul << 36)

struct { u64 vector, x0; } taken;
u64 stack[2048] __attribute__((aligned(16)));
static u64 memory[32][512] __attribute__((aligned(4096)));
static int used;

// `enter` keeps the C caller's state, and every vector goes back to it.
asm(".text\n"
    ".global _start\n"
    "_start: ldr x0, =stack + 16384; mov sp, x0; mov x0, #3 << 20; msr cpacr_el1, x0; b main\n"
    "enter: stp x29, x30, [sp, #-16]!; msr elr_el1, x2; msr spsr_el1, x3; eret\n"
    ".balign 2048\n"
    "vectors:\n"
    ".rept 16\n"
    "  .balign 128\n"
    "  0: mov x1, #0b - vectors; ldr x2, =taken; stp x1, x0, [x2]; ldp x29, x30, [sp], #16; ret\n"
    ".endr\n");
void enter(u64 x0, u64 x1, u64 pc, u64 pstate);
extern char vectors[];

static void print(const char *text) {
  while (*text) DEVICE(UART) = *text++;
}

static void field(const char *name, u64 value) {
  print(name);
  for (int shift = 60; shift >= 0; shift -= 4) {
    if (value >> shift || !shift) DEVICE(UART) = "0123456789abcdef"[value >> shift & 15];
  }
}

static void probe(const char *name, u64 code, u64 pstate, u64 x0, u64 x1) {
  WRITE(esr_el1, 0);
  enter(x0, x1, code, pstate);
  u64 esr = taken.vector & 0x80 ? 0 : READ(esr_el1), class = esr >> 26;
  // A processor may choose whether a step's syndrome says what was stepped over.
  if (class == 0x32) esr &= ~(1 << 24);
  print(name);
  field(" from ", pstate);
  field(": vector=", taken.vector);
  field(" esr=", esr);
  if (class >= 0x20 && class <= 0x25) field(" far=", READ(far_el1));
  field(" elr=+", READ(elr_el1) - code);
  field(" spsr=", READ(spsr_el1));
  field(" x0=", taken.x0);
  print("\n");
}

#define CODE(text) ({ \
  u64 code; \
  asm volatile("adr %0, 98f; b 99f; 98: " text "; svc #1; 99:" : "=r"(code)); \
  code; \
})
#define PROBE(pstate, text, x0, x1) probe(text, CODE(text), pstate, x0, x1)
#define BOTH(text, x0, x1) (PROBE(EL1, text, x0, x1), PROBE(EL0, text, x0, x1))

static void exceptions(void) {
  print("# exceptions\n");
  BOTH("svc #0x1234", 0, 0);
  BOTH("brk #7", 0, 0);
  BOTH("udf #0", 0, 0);
  BOTH("cmp x0, x1", 1, 2);
  PROBE(EL1T | 0x50000000, "cset x0, eq", 0, 0);
  PROBE(EL0, "eret", 0, 0);
  PROBE(EL0, "hvc #0", 0, 0);
  probe("a misaligned pc", CODE("nop") + 2, EL1, 0, 0);
  probe("a return to EL2", CODE("nop"), 0x3c9, 0, 0);
  PROBE(EL0 | ILLEGAL, "nop", 0, 0);

  WRITE(sp_el0, 0x1230);
  PROBE(EL0, "mov x0, sp; sub sp, sp, #16", 0, 0);
  PROBE(EL1T, "mov x0, sp; sub sp, sp, #16", 0, 0);
  PROBE(EL1, "msr spsel, #0; mov x0, sp", 0, 0);
  PROBE(EL1T, "mrs x0, spsel", 0, 0);
  PROBE(EL1T, "mrs x0, sp_el0", 0, 0);
  BOTH("mrs x0, sp_el0", 0, 0);

  WRITE(oslar_el1, 0);
  WRITE(mdscr_el1, 1);
  PROBE(EL0 | STEP, "add x0, x0, #1; add x0, x0, #1", 0, 0);
  WRITE(mdscr_el1, 0);
}

static void registers(void) {
  print("# registers\n");
  BOTH("mrs x0, currentel", 0, 0);
  BOTH("mrs x0, midr_el1", 0, 0);
  BOTH("mrs x0, mpidr_el1", 0, 0);
  BOTH("mrs x0, id_aa64isar0_el1", 0, 0);
  BOTH("mrs x0, id_aa64isar1_el1", 1, 0);
  BOTH("msr tpidr_el1, x1; mrs x0, tpidr_el1", 0, -5);
  BOTH("msr tpidrro_el0, x1", 0, 77);
  BOTH("mrs x0, tpidrro_el0", 0, 0);
  BOTH("msr contextidr_el1, x1; mrs x0, contextidr_el1", 0, 9);
  BOTH("mrs x0, hcr_el2", 0, 0);
  BOTH("tlbi vmalle1", 0, 0);
  BOTH("ic iallu", 0, 0);
  for (int allowed = 0; allowed < 2; allowed++) {
    WRITE(sctlr_el1, (SCTLR - 1) | allowed * (1 << 9 | 1 << 14 | 1 << 15 | 1 << 26));
    WRITE(cntkctl_el1, allowed * 0x103);
    // When EL0 may not do this, QEMU 7 swaps op1 and op2 in the syndrome.
    PROBE(allowed ? EL0 : EL1, "msr daifclr, #5; mrs x0, daif", 0, 0);
    BOTH("msr daif, x1; msr daifset, #8", 0, 0x80);
    BOTH("mrs x0, ctr_el0", 0, 0);
    BOTH("mrs x0, dczid_el0", 0, 0);
    BOTH("dc civac, x1", 0, (u64)memory);
    BOTH("mrs x1, cntvct_el0", 0, 0);
    BOTH("mrs x1, cntfrq_el0", 0, 0);
    BOTH("mrs x0, cntv_ctl_el0", 1, 0);
  }
  WRITE(sctlr_el1, SCTLR - 1);
  PROBE(EL0, "dc zva, x1", 0, (u64)memory);
  PROBE(EL0, "wfi", 0, 0);
  for (u64 access = 0; access < 4; access++) {
    WRITE(cpacr_el1, access << 20);
    BOTH("add x0, x0, #1; fmov d0, x0", 0, 0);
    BOTH("mrs x0, fpcr", 1, 0);
  }
}

static u64 *allocate(u64 first_word) {
  memory[used][0] = first_word;
  return memory[used++];
}

// The descriptor for an address at a level, in the tables below `root`, which is at level `first`.
static u64 *descriptor(u64 *root, int first, u64 address, int level) {
  u64 *entry = &root[address >> (39 - 9 * first) & 511];
  if (first == level) return entry;
  if (!*entry) *entry = (u64)allocate(0) | TABLE;
  return descriptor((u64 *)(*entry & 0xfffffff000), first + 1, address, level);
}

// A lower table with the devices and RAM at their own addresses.
static u64 *address_space(void) {
  u64 *root = allocate(BLOCK | AF | PXN | UXN);
  root[1] = 0x40000000 | BLOCK | NORMAL | AF;
  return root;
}

static u64 *lower, *upper;

static void accesses(u64 address) {
  BOTH("ldr x0, [x1]", 0, address);
  BOTH("str x0, [x1, #8]", 0, address);
  BOTH("ldtr x0, [x1]", 0, address);
  PROBE(EL1, "ldr x0, [x1]; sttrb w0, [x1, #8]", 0, address);
  probe("fetch", address + 16, EL1, 0, 0);
  probe("fetch", address + 16, EL0, 0, 0);
  PROBE(EL1, "at s1e1w, x1; isb; mrs x0, par_el1; and x0, x0, #~0xf80", 0, address);
  PROBE(EL1, "at s1e0r, x1; isb; mrs x0, par_el1; and x0, x0, #~0xf80", 0, address);
}

static void translation(void) {
  print("# translation\n");
  lower = address_space();
  upper = allocate(0);
  u64 *page = allocate(0x1111);
  page[2] = 0xd4000041; // svc #2
  WRITE(mair_el1, 0xff00);
  WRITE(tcr_el1, TCR);
  WRITE(ttbr0_el1, lower);
  WRITE(ttbr1_el1, upper);
  WRITE(sctlr_el1, SCTLR);

  static const u64 rights[] = {
    USUAL, USUAL | USER, USUAL | READ_ONLY, USUAL | USER | READ_ONLY, USUAL | PXN,
    USUAL | USER | UXN, USUAL - AF, USUAL - PAGE + BLOCK, USUAL | 1ul << 40, 0,
  };
  u64 *low = descriptor(lower, 1, LOWER, 3), *high = descriptor(upper, 0, UPPER, 3);
  for (int index = 0; index < sizeof rights / 8; index++) {
    *low = *high = (u64)page | rights[index];
    FLUSH();
    accesses(LOWER);
    accesses(UPPER);
  }

  *low = *high = (u64)page | USUAL | USER;
  for (int limit = 59; limit < 64; limit++) {
    *descriptor(upper, 0, UPPER, 1) ^= 1ul << limit;
    FLUSH();
    accesses(UPPER);
    *descriptor(upper, 0, UPPER, 1) ^= 1ul << limit;
  }
  WRITE(sctlr_el1, SCTLR);
  FLUSH();

  static const u64 strays[] = {
    1ul << 39, 0xfffe000000000000, 0x5a00000000000000 | LOWER, UPPER ^ 1ul << 60, 0x80000000,
    LOWER + (1 << 21), UPPER + (1ul << 39),
  };
  for (u64 ignored = 0; ignored < 4; ignored += 3) {
    WRITE(tcr_el1, TCR | ignored << 37);
    FLUSH();
    for (int index = 0; index < sizeof strays / 8; index++) BOTH("ldr x0, [x1]", 0, strays[index]);
    BOTH("br x1", 0, 0x5a00000000000010 | LOWER);
  }
  WRITE(tcr_el1, TCR | 1 << 23);
  FLUSH();
  BOTH("ldr x0, [x1]", 0, UPPER);
  WRITE(tcr_el1, TCR);
  FLUSH();
  BOTH("ldr x0, [x1]", 0, UPPER + 4092);
  BOTH("ldxr x0, [x1]", 0, UPPER + 4);
  PROBE(EL1, "ldr x0, [x1]", 0, NOTHING);
  PROBE(EL1, "stp x0, x0, [x1]", 0, NOTHING);
}

static void look(const char *name, u64 address) {
  print(name);
  print("\n");
  BOTH("ldr x0, [x1]", 0, address);
  PROBE(EL1, "ldtr x0, [x1]", 0, address);
}

static void maintenance(void) {
  print("# maintenance\n");
  u64 a = (u64)allocate(0xa) | USUAL | USER, b = (u64)allocate(0xb) | USUAL | USER;
  u64 *other = address_space();
  u64 *mine = descriptor(lower, 1, LOWER, 3), *theirs = descriptor(other, 1, LOWER, 3);
  *mine = a | LOCAL;
  *theirs = b | LOCAL;
  FLUSH();
  WRITE(ttbr0_el1, (u64)lower | 0x101ul << 48);
  look("one space", LOWER);
  WRITE(ttbr0_el1, (u64)other | 0x201ul << 48);
  look("another", LOWER);
  *mine = b | LOCAL;
  TLBI(vae1is, 0x101ul << 48 | LOWER >> 12);
  WRITE(ttbr0_el1, (u64)lower | 0x101ul << 48);
  look("a page of a space that was not in use", LOWER);
  *mine = a | LOCAL;
  TLBI(vale1, 0x101ul << 48 | LOWER >> 12);
  look("a page", LOWER);
  *mine = b | LOCAL;
  TLBI(aside1is, 0x101ul << 48);
  look("an ASID", LOWER);
  *mine = a;
  TLBI(vaae1is, LOWER >> 12);
  look("a page of any ASID", LOWER);
  *mine = b;
  TLBI(vae1is, 0x333ul << 48 | LOWER >> 12);
  look("a global page, by another ASID", LOWER);

  u64 *high = descriptor(upper, 0, UPPER, 3);
  for (int turn = 0; turn < 2; turn++) {
    *high = turn ? a : b;
    TLBI(vaale1is, UPPER << 8 >> 20);
    look("an upper page", UPPER);
  }

  // Invalidating a block's first page must drop its others.
  *(u64 *)0x40405000 = 0xc;
  *(u64 *)0x40605000 = 0xd;
  for (int turn = 0; turn < 4; turn++) {
    u64 start = (turn & 2 ? UPPER : LOWER) + (1 << 21);
    u64 *block = turn & 2 ? descriptor(upper, 0, start, 2) : descriptor(lower, 1, start, 2);
    *block = (turn & 1 ? 0x40600000 : 0x40400000) | BLOCK | NORMAL | AF | USER | LOCAL;
    TLBI(vae1is, 0x101ul << 48 | start << 8 >> 20);
    look("a block", start + 0x5000);
  }

  // Code that is changed through another mapping.
  u32 *code = (u32 *)allocate(0);
  *high = (u64)code | USUAL | READ_ONLY;
  FLUSH();
  for (int turn = 0; turn < 4; turn++) {
    code[0] = 0xd4000001 | turn << 5; // svc #turn
    asm volatile("dc cvau, %0; dsb sy; ic iallu; dsb sy; isb" : : "r"(code) : "memory");
    probe("new code", UPPER, turn & 2 ? EL0 : EL1, 0, 0);
  }
}

static void timer(void) {
  print("# timer\n");
  DEVICE(DISTRIBUTOR) = DEVICE(INTERFACE) = 1;
  DEVICE(DISTRIBUTOR + 0x100) = 1 << 27;
  DEVICE(INTERFACE + 4) = 0xff;
  PROBE(EL1, "msr cntv_cval_el0, x1; mrs x0, cntv_cval_el0", 0, 0x7fedcba987654321);
  PROBE(EL1, "msr cntv_ctl_el0, x1; mrs x0, cntv_ctl_el0", 0, 1);
  u64 millisecond = READ(cntfrq_el0) / 1000;
  PROBE(EL1, "msr cntv_tval_el0, x1; 0: wfi; mrs x0, isr_el1; cbz x0, 0b; mrs x0, cntv_ctl_el0", 0, millisecond);
  PROBE(EL1, "mrs x0, cntvct_el0; mrs x1, cntv_cval_el0; cmp x0, x1; cset x0, hs; cmp x0, x0", 0, 0);
  PROBE(EL1, "add x0, x0, #1; msr daifclr, #2; add x0, x0, #1", 0, 0);
  PROBE(EL1T, "msr daif, x1; add x0, x0, #1", 0, 0);
  PROBE(EL0 - IRQ_MASK, "add x0, x0, #1", 0, 0);
  WRITE(cntv_ctl_el0, 3);
  field("masked: ", DEVICE(INTERFACE + 0xc));
  WRITE(cntv_tval_el0, millisecond);
  WRITE(cntv_ctl_el0, 1);
  PROBE(EL0 - IRQ_MASK, "b .", 0, 0);
  field("acknowledged: ", DEVICE(INTERFACE + 0xc));
  print("\n");
}

void main(void) {
  WRITE(vbar_el1, vectors);
  exceptions();
  registers();
  translation();
  maintenance();
  timer();
  asm volatile("ldr x0, =0x84000008; hvc #0"); // PSCI's SYSTEM_OFF
}
