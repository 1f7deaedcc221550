/**
 * An example of each kind of instruction that has a form. They cover about 97% of what the
 * interpreter runs of python3, git, sqlite3, node, cc1, tar and dash. The list decides only how
 * fast an instruction is: what it does still comes from its row.
 *
 * An example's operands differ from one another, and are large, since forms.ts gives each as many
 * bytes as it needs here.
 */

export const EXAMPLES: readonly number[] = [
  // Branches and jumps. Routines have none, so every one must be here.
  0x1400_0000, // b .
  0x9400_0000, // bl .
  0x5400_0000, // b.eq .
  0x5400_000e, // b.al .
  0xb400_0001, // cbz x1, .
  0x3400_0001, // cbz w1, .
  0xb500_0001, // cbnz x1, .
  0x3500_0001, // cbnz w1, .
  0x3628_0001, // tbz w1, #5, .
  0x3728_0001, // tbnz w1, #5, .
  0xb628_0001, // tbz x1, #37, .
  0xb728_0001, // tbnz x1, #37, .
  0x3400_001f, // cbz wzr, .
  0x3500_001f, // cbnz wzr, .
  0x3628_001f, // tbz wzr, #5, .
  0x3728_001f, // tbnz wzr, #5, .
  0xd61f_0020, // br x1
  0xd63f_0020, // blr x1
  0xd65f_0020, // ret x1

  // Moves.
  0xd503_201f, // nop
  0xaa02_03e1, // mov x1, x2
  0x2a02_03e1, // mov w1, w2
  0xd2a0_0021, // mov x1, #0x10000
  0x1280_0021, // mov w1, #-2
  0x72a2_4681, // movk w1, #0x1234, lsl #16
  0x1008_0001, // adr x1, . + 0x10000
  0x9000_0081, // adrp x1, . + 0x10000
  0x9340_7c41, // sxtw x1, w2
  0x9a83_0041, // csel x1, x2, x3, eq
  0x1a83_0041, // csel w1, w2, w3, eq
  0x1a9f_17e1, // cset w1, eq
  0x5a83_0041, // csinv w1, w2, w3, eq

  // Arithmetic and logic.
  0x9140_4041, // add x1, x2, #0x10000
  0x1140_4041, // add w1, w2, #0x10000
  0xd140_4041, // sub x1, x2, #0x10000
  0x5140_4041, // sub w1, w2, #0x10000
  0x8b03_0041, // add x1, x2, x3
  0x0b03_0041, // add w1, w2, w3
  0xcb03_0041, // sub x1, x2, x3
  0x4b03_0041, // sub w1, w2, w3
  0x8b03_1041, // add x1, x2, x3, lsl #4
  0x0b03_1041, // add w1, w2, w3, lsl #4
  0x8b23_c041, // add x1, x2, w3, sxtw
  0x8b23_d041, // add x1, x2, w3, sxtw #4
  0x8b23_5041, // add x1, x2, w3, uxtw #4
  0x1b03_1041, // madd w1, w2, w3, w4
  0x9270_0041, // and x1, x2, #0x10000
  0x9240_7c41, // and x1, x2, #0xffffffff
  0x1210_0041, // and w1, w2, #0x10000
  0x3210_0041, // orr w1, w2, #0x10000
  0x8a03_0041, // and x1, x2, x3
  0x0a03_0041, // and w1, w2, w3
  0xaa03_0041, // orr x1, x2, x3
  0x2a03_0041, // orr w1, w2, w3
  0xca03_0041, // eor x1, x2, x3
  0x4a03_0041, // eor w1, w2, w3
  0x4a43_1041, // eor w1, w2, w3, lsr #4
  0xd37c_ec41, // lsl x1, x2, #4
  0x531c_6c41, // lsl w1, w2, #4
  0xd344_fc41, // lsr x1, x2, #4
  0x5304_7c41, // lsr w1, w2, #4
  0x9344_fc41, // asr x1, x2, #4
  0x1382_1041, // ror w1, w2, #4
  0x9ac3_2041, // lsl x1, x2, x3
  0x1ac3_2041, // lsl w1, w2, w3
  0x9ac3_2441, // lsr x1, x2, x3
  0xd344_5c41, // ubfx x1, x2, #4, #20
  0x5304_5c41, // ubfx w1, w2, #4, #20
  0xd37c_4c41, // ubfiz x1, x2, #4, #20
  0x937c_7c41, // sbfiz x1, x2, #4, #32
  0xdac0_1041, // clz x1, x2

  // Comparisons.
  0xf140_403f, // cmp x1, #0x10000
  0x7140_403f, // cmp w1, #0x10000
  0xeb02_003f, // cmp x1, x2
  0x6b02_003f, // cmp w1, w2
  0xb140_403f, // cmn x1, #0x10000
  0x3140_403f, // cmn w1, #0x10000
  0xf140_4041, // subs x1, x2, #0x10000
  0xeb03_0041, // subs x1, x2, x3
  0xf270_003f, // tst x1, #0x10000
  0x7210_003f, // tst w1, #0x10000
  0x6a02_003f, // tst w1, w2
  0xfa45_0824, // ccmp x1, #5, #4, eq
  0x7a45_0824, // ccmp w1, #5, #4, eq
  0xfa42_0024, // ccmp x1, x2, #4, eq
  0x7a42_0024, // ccmp w1, w2, #4, eq

  // Loads.
  0xf940_8041, // ldr x1, [x2, #256]
  0xb941_0041, // ldr w1, [x2, #256]
  0x7942_0041, // ldrh w1, [x2, #256]
  0x3944_0041, // ldrb w1, [x2, #256]
  0xb981_0041, // ldrsw x1, [x2, #256]
  0x3dff_fc41, // ldr q1, [x2, #65520]
  0xf863_6841, // ldr x1, [x2, x3]
  0xb863_6841, // ldr w1, [x2, x3]
  0x7863_6841, // ldrh w1, [x2, x3]
  0x3863_6841, // ldrb w1, [x2, x3]
  0xf863_7841, // ldr x1, [x2, x3, lsl #3]
  0xb863_7841, // ldr w1, [x2, x3, lsl #2]
  0xf863_d841, // ldr x1, [x2, w3, sxtw #3]
  0x7863_5841, // ldrh w1, [x2, w3, uxtw #1]
  0x3863_c841, // ldrb w1, [x2, w3, sxtw]
  0x3863_4841, // ldrb w1, [x2, w3, uxtw]
  0xf850_0441, // ldr x1, [x2], #-256
  0x3850_0c41, // ldrb w1, [x2, #-256]!
  0xa950_0861, // ldp x1, x2, [x3, #256]
  0x2960_0861, // ldp w1, w2, [x3, #-256]
  0xad48_0861, // ldp q1, q2, [x3, #256]
  0xa8d0_0861, // ldp x1, x2, [x3], #256

  // Stores.
  0xf900_8041, // str x1, [x2, #256]
  0xb901_0041, // str w1, [x2, #256]
  0x7902_0041, // strh w1, [x2, #256]
  0x3904_0041, // strb w1, [x2, #256]
  0x3dbf_fc41, // str q1, [x2, #65520]
  0xf823_6841, // str x1, [x2, x3]
  0x3823_6841, // strb w1, [x2, x3]
  0xf823_7841, // str x1, [x2, x3, lsl #3]
  0x3810_0441, // strb w1, [x2], #-256
  0xa910_0861, // stp x1, x2, [x3, #256]
  0x2920_0861, // stp w1, w2, [x3, #-256]
  0xad08_0861, // stp q1, q2, [x3, #256]
  0xa9b0_0861, // stp x1, x2, [x3, #-256]!
];
