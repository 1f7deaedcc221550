// Floating-point and Advanced SIMD workloads. `float NAME ROUNDS` prints a checksum.

#pragma GCC target("+crypto")

#include <arm_neon.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { COUNT = 4096 };

static uint8_t bytes[4 * COUNT], more_bytes[4 * COUNT];

static uint32_t next_random(void) {
  static uint32_t seed = 1;
  seed = seed * 1664525 + 1013904223;
  return seed >> 8;
}

static uint64_t checksum(const void *data, size_t size) {
  uint64_t sum = 0;
  for (size_t at = 0; at < size; at++) sum = sum * 31 + ((const uint8_t *)data)[at];
  return sum;
}

// Scalar: one long chain of dependent operations, and a comparison at each step.
static uint64_t mandelbrot(int rounds) {
  uint64_t steps = 0;
  for (int round = 0; round < rounds; round++) {
    for (int pixel = 0; pixel < 64 * 64; pixel++) {
      double real = pixel % 64 / 25.0 - 2, imaginary = pixel / 64 / 30.0 - 1 + round * 1e-6;
      double x = 0, y = 0;
      for (int step = 0; step < 200 && x * x + y * y < 4; step++, steps++) {
        double next = x * x - y * y + real;
        y = 2 * x * y + imaginary;
        x = next;
      }
    }
  }
  return steps;
}

// Scalar: butterflies over arrays.
static uint64_t fourier(int rounds) {
  static double real[COUNT], imaginary[COUNT], cosine[COUNT], sine[COUNT];
  for (int i = 0; i < COUNT; i++) {
    real[i] = next_random() / 1e7;
    cosine[i] = cos(2 * M_PI * i / COUNT);
    sine[i] = sin(2 * M_PI * i / COUNT);
  }
  for (int round = 0; round < rounds * 10; round++) {
    for (int span = COUNT / 2, stride = 1; span > 0; span /= 2, stride *= 2) {
      for (int start = 0; start < COUNT; start += 2 * span) {
        for (int k = 0, a = start, b = start + span; k < span; k++, a++, b++) {
          double x = (real[a] - real[b]) * M_SQRT1_2, y = (imaginary[a] - imaginary[b]) * M_SQRT1_2;
          real[a] = (real[a] + real[b]) * M_SQRT1_2;
          imaginary[a] = (imaginary[a] + imaginary[b]) * M_SQRT1_2;
          real[b] = x * cosine[k * stride] + y * sine[k * stride];
          imaginary[b] = y * cosine[k * stride] - x * sine[k * stride];
        }
      }
    }
  }
  return checksum(real, sizeof real);
}

// Scalar, single precision: conversions, limits and choices, as in drawing.
static uint64_t shading(int rounds) {
  uint64_t sum = 0;
  for (int pixel = 0; pixel < rounds * 50000; pixel++) {
    float x = (pixel & 255) / 128.0f - 1, y = (pixel >> 8 & 255) / 128.0f - 1;
    float height = sqrtf(fmaxf(1 - x * x - y * y, 0));
    float light = fminf(fabsf(0.3f * x + 0.5f * y + 0.8f * height), 1);
    float stripe = x * 7.3f - floorf(x * 7.3f);
    sum += (int)(255 * light * (stripe < 0.5f ? stripe : 0.9f)) + lround(height * 9.1);
  }
  return sum;
}

// Scalar: whole numbers in doubles, so that the inexact flag is never set.
static uint64_t whole(int rounds) {
  static double values[COUNT];
  for (int i = 0; i < COUNT; i++) values[i] = next_random() % 100;
  double sum = 0;
  for (int round = 0; round < rounds * 50; round++) {
    for (int i = 0; i < COUNT; i++) sum += values[i] * values[(i + round) % COUNT] - values[i];
  }
  return sum;
}

// Scalar: under flush-to-zero, which -ffast-math programs switch on as they start.
static uint64_t flushed(int rounds) {
  __builtin_aarch64_set_fpcr(1 << 24);
  return fourier(rounds);
}

// Vector floats: making vectors of unit length by an estimate and two Newton steps.
static uint64_t normals(int rounds) {
  static float points[3 * COUNT];
  for (int i = 0; i < 3 * COUNT; i++) points[i] = next_random() / 1e6f - 8;
  for (int round = 0; round < rounds * 50; round++) {
    for (float *at = points; at < points + 3 * COUNT; at += 12) {
      float32x4x3_t p = vld3q_f32(at);
      float32x4_t square = p.val[0] * p.val[0] + p.val[1] * p.val[1] + p.val[2] * p.val[2];
      float32x4_t scale = vrsqrteq_f32(square);
      for (int step = 0; step < 2; step++) scale *= vrsqrtsq_f32(square * scale, scale);
      for (int axis = 0; axis < 3; axis++) p.val[axis] = p.val[axis] * scale + 0.01f * (axis + 1);
      vst3q_f32(at, p);
    }
  }
  return checksum(points, sizeof points);
}

// Vector integers: RGB to RGBA, with the brightness as alpha.
static uint64_t colours(int rounds) {
  for (int round = 0; round < rounds * 200; round++) {
    for (int pixel = 0; pixel < COUNT; pixel += 16) {
      uint8x16x3_t rgb = vld3q_u8(bytes + 3 * pixel);
      uint16x8_t low = vdupq_n_u16(round), high = low;
      for (int channel = 0; channel < 3; channel++) {
        uint8x16_t weight = vdupq_n_u8(40 + 30 * channel);
        low = vmlal_u8(low, vget_low_u8(rgb.val[channel]), vget_low_u8(weight));
        high = vmlal_high_u8(high, rgb.val[channel], weight);
      }
      uint8x16_t grey = vqrshrn_high_n_u16(vqrshrn_n_u16(low, 8), high, 8);
      vst4q_u8(more_bytes + 4 * pixel, (uint8x16x4_t){{rgb.val[0], rgb.val[1], rgb.val[2], grey}});
    }
  }
  return checksum(more_bytes, sizeof more_bytes);
}

// Vector integers: a fixed-point filter that saturates.
static uint64_t filter(int rounds) {
  static int16_t samples[COUNT + 8];
  const int16x8_t taps = {900, -3000, 7000, 21000, 9000, -4000, 1500, 368};
  memcpy(samples, bytes, sizeof samples);
  for (int round = 0; round < rounds * 100; round++) {
    for (int16_t *at = samples; at < samples + COUNT; at += 8) {
      int16x8_t now = vld1q_s16(at), next = vld1q_s16(at + 8), sum = vdupq_n_s16(round & 63);
#define TAP(n) sum = vqaddq_s16(sum, vqrdmulhq_laneq_s16(vextq_s16(now, next, n), taps, n))
      TAP(0), TAP(1), TAP(2), TAP(3), TAP(4), TAP(5), TAP(6), TAP(7);
      vst1q_s16(at, sum);
    }
  }
  return checksum(samples, sizeof samples);
}

// The C library's vector string functions.
static uint64_t strings(int rounds) {
  char *text = (char *)more_bytes;
  for (int i = 0; i < COUNT; i++) text[i] = i % 397 == 396 ? 0 : 'a' + next_random() % 26;
  uint64_t sum = 0;
  for (int step = 0; step < rounds * 10000; step++) {
    const char *start = text + step % (COUNT - 400);
    sum += strlen(start) + (strchr(start, '!') == NULL) + (memchr(start, 0, 400) != NULL);
  }
  return sum;
}

// The cryptographic instructions, in the proportions of AES-GCM and then of SHA-256.
static uint64_t ciphers(int rounds) {
  uint8x16_t hash = vld1q_u8(bytes);
  uint32x4_t abcd = vdupq_n_u32(1), efgh = vdupq_n_u32(2);
  for (int round = 0; round < rounds * 5; round++) {
    for (uint8_t *at = bytes; at < bytes + sizeof bytes; at += 16) {
      uint8x16_t block = vld1q_u8(at);
      for (int step = 0; step < 10; step++) block = vaesmcq_u8(vaeseq_u8(block, hash));
      poly64x2_t a = (poly64x2_t)block, b = (poly64x2_t)hash;
      hash ^= (uint8x16_t)vmull_p64(a[0], b[0]) ^ (uint8x16_t)vmull_high_p64(a, b) ^ block;
      uint32x4_t words = (uint32x4_t)block;
      for (int step = 0; step < 4; step++) {
        uint32x4_t before = abcd;
        abcd = vsha256hq_u32(abcd, efgh, words);
        efgh = vsha256h2q_u32(efgh, before, words);
        words = vsha256su1q_u32(vsha256su0q_u32(words, before), abcd, efgh);
      }
    }
  }
  return checksum(&abcd, sizeof abcd);
}

static const struct {
  const char *name;
  uint64_t (*run)(int rounds);
} workloads[] = {
    {"mandelbrot", mandelbrot}, {"fourier", fourier}, {"shading", shading}, {"whole", whole},
    {"flushed", flushed},       {"normals", normals}, {"colours", colours}, {"filter", filter},
    {"strings", strings},       {"ciphers", ciphers},
};

int main(int argc, char **argv) {
  for (size_t at = 0; at < sizeof bytes; at++) bytes[at] = next_random();
  for (size_t index = 0; argc == 3 && index < sizeof workloads / sizeof *workloads; index++) {
    if (strcmp(argv[1], workloads[index].name) != 0) continue;
    printf("%llx\n", (unsigned long long)workloads[index].run(atoi(argv[2])));
    return 0;
  }
  fprintf(stderr, "usage: float NAME ROUNDS\n");
  return 2;
}
