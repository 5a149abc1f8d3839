/* The yardstick: the `pso` recipe on Rosenbrock as one hand-written loop, with no checks.
 * Built by speed.py as a shared library. */
#include <float.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define GAMMA 0x9E3779B97F4A7C15ULL

static inline uint64_t splitmix(uint64_t counter) {
    counter = (counter ^ counter >> 30) * 0xBF58476D1CE4E5B9ULL;
    counter = (counter ^ counter >> 27) * 0x94D049BB133111EBULL;
    return counter ^ counter >> 31;
}

static inline void advance(int64_t dim, uint64_t stream, double low, double high,
                           double *restrict position, double *restrict velocity,
                           const double *restrict own, const double *restrict leader) {
    for (int64_t j = 0; j < dim; j++, stream += GAMMA) {
        uint64_t word = splitmix(stream);
        double x = position[j];
        double pull = (int64_t)(word >> 32) * (own[j] - x) + (int64_t)(uint32_t)word * (leader[j] - x);
        double v = 0.7298 * velocity[j] + 1.49618 * 0x1p-32 * pull;
        double inside = __builtin_fmin(__builtin_fmax(x + v, low), high);
        velocity[j] = inside == x + v ? v : 0;
        position[j] = inside;
    }
}

static inline double rosenbrock(int64_t dim, const double *x) {
    double total = 0;
    for (int64_t j = 1; j < dim; j++) {
        double valley = x[j] - x[j - 1] * x[j - 1], offset = x[j - 1] - 1;
        total += 100 * valley * valley + offset * offset;
    }
    return total;
}

double fused_pso(int64_t count, int64_t dim, int64_t iterations, double low, double high) {
    size_t cells = count * dim, row = dim * sizeof(double);
    double *position = calloc(3 * cells + count + dim, sizeof(double));
    double *velocity = position + cells, *memory = velocity + cells;
    double *kept = memory + cells, *leader = kept + count;
    uint64_t stream = 1;
    int64_t best = 0;
    for (size_t k = 0; k < cells; k++)
        position[k] = low + (high - low) * 0x1p-53 * (int64_t)(splitmix(stream += GAMMA) >> 11);
    for (int64_t i = 0; i < count; i++) kept[i] = DBL_MAX;
    for (int64_t turn = 0; turn < iterations; turn++) {
        for (int64_t i = 0; i < count; i++, stream += dim * GAMMA) {
            double *x = position + i * dim;
            if (turn) advance(dim, stream, low, high, x, velocity + i * dim, memory + i * dim, leader);
            double value = rosenbrock(dim, x);
            if (value < kept[i]) {
                kept[i] = value;
                memcpy(memory + i * dim, x, row);
                if (value < kept[best]) best = i;
            }
        }
        memcpy(leader, memory + best * dim, row);
    }
    double lowest = kept[best];
    free(position);
    return lowest;
}
