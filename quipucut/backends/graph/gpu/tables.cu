// The steps of contraction/tables.py and the merges of contraction/products.py, for a GPU.
// gpu/launches.py defines the codes of the steps and the sizes of the samples.

typedef long long Index;

struct Step { Index code, offset, rank, x, z, vertex, i_power; };

// What a RESCALE step found. It starts as zeros, and the host follows the rounding errors from it.
struct Reading { double largest, exponent, mean_square; };

__device__ double2 operator+(double2 a, double2 b) { return make_double2(a.x + b.x, a.y + b.y); }
__device__ double2 operator*(double a, double2 b) { return make_double2(a * b.x, a * b.y); }
__device__ double2 operator*(double2 a, double2 b) {
    return make_double2(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

__device__ double2 times_i_power(double2 a, Index power) {
    if (power & 1) a = make_double2(-a.y, a.x);
    return power & 2 ? make_double2(-a.x, -a.y) : a;
}

__device__ double parity_sign(Index bits) { return __popcll(bits) & 1 ? -1.0 : 1.0; }
__device__ Index power_of_two(Index exponent) { return 1LL << exponent; }
__device__ Index top_bit(Index bits) { return power_of_two(63 - __clzll(bits)); }

// The index that has a 0 at `bit`, and the bits of `rest` around it.
__device__ Index with_zero_at(Index bit, Index rest) { return rest + (rest & -bit); }

__device__ Index scattered(Index place, Index size) { return place * SCATTER & (size - 1); }

// All the threads of a launch share the range from 0 to `count`.
#define FOR_EACH(i, count) \
    for (Index i = (Index)blockIdx.x * blockDim.x + threadIdx.x; i < (count); \
         i += (Index)gridDim.x * blockDim.x)

__device__ void apply_step(Step step, const double2* weights, double2* arena) {
    double2* table = arena + step.offset;
    Index size = power_of_two(step.rank), x = step.x, z = step.z;
    double2 zero = make_double2(1, 0), one = zero;
    if (step.vertex >= 0) zero = weights[2 * step.vertex], one = weights[2 * step.vertex + 1];

    if (step.code == START) {
        FOR_EACH(i, 1) table[i] = make_double2(1, 0);
    } else if (step.code == EXTEND) {
        bool unchanged = zero.x == 1 && zero.y == 0;
        FOR_EACH(i, size) {
            double2 entry = table[i];
            table[size + i] = one * entry;
            if (!unchanged) table[i] = zero * entry;
        }
    } else if (step.code == DROP) {
        Index top = top_bit(x), last = size >> 1;
        FOR_EACH(move, top < last ? last >> 1 : 0) {
            Index i = with_zero_at(top, move);
            table[i | top] = table[i | last];
        }
    } else if (x == 0) {
        double2 b = times_i_power(one, step.i_power);
        FOR_EACH(i, size) table[i] = (zero + parity_sign(z & i) * b) * table[i];
    } else {
        // T[i] <- a T[i] + b s T[i^x] and T[i^x] <- c T[i^x] + d s T[i], with s = (-1)^(z.i).
        double2 a = zero, b = times_i_power(one, step.i_power), c = a, d = parity_sign(z & x) * b;
        if (step.code == CHANGE_BASIS) {
            b = times_i_power(zero, step.i_power);
            c = times_i_power(one, step.i_power + 2);
            d = one;
        }
        Index top = top_bit(x);
        FOR_EACH(pair, size >> 1) {
            Index i = with_zero_at(top, pair);
            double2 here = table[i], there = table[i ^ x];
            double sign = parity_sign(z & i);
            table[i] = a * here + sign * (b * there);
            table[i ^ x] = c * there + sign * (d * here);
        }
    }
}

// RESCALE has three phases, and each must end before the next begins.

// The largest entry is left as 0 if a sample is in range. Every block draws the same sample.
__device__ void find_largest(Step step, const double2* arena, Reading* reading) {
    const double2* table = arena + step.offset;
    Index size = power_of_two(step.rank);
    double largest = 0;
    for (Index place = threadIdx.x; place < size && place < 256; place += blockDim.x) {
        double2 entry = table[scattered(place, size)];
        largest = fmax(largest, fabs(entry.x) + fabs(entry.y));
    }
    bool too_large = __syncthreads_or(largest >= IN_RANGE);
    if (__syncthreads_or(largest > 1 / IN_RANGE) && !too_large) return;
    FOR_EACH(i, size) largest = fmax(largest, fabs(table[i].x) + fabs(table[i].y));
    // Doubles that are not negative have the order of their bits.
    if (largest > reading->largest)
        atomicMax((unsigned long long*)&reading->largest, __double_as_longlong(largest));
}

__device__ void divide_table(Step step, double2* arena, Reading* reading) {
    double2* table = arena + step.offset;
    int exponent;
    frexp(*(volatile double*)&reading->largest, &exponent);
    if (exponent == 0) return;
    if (exponent < -1000) exponent = -1000;
    double factor = ldexp(1.0, -exponent);
    FOR_EACH(i, power_of_two(step.rank)) table[i] = factor * table[i];
    FOR_EACH(i, 1) reading->exponent = exponent;
}

// On one block. It adds in a fixed order, so that a run repeats to the last bit.
__device__ void measure_table(Step step, const double2* arena, Reading* reading) {
    __shared__ double sums[1024];
    const double2* table = arena + step.offset;
    Index size = power_of_two(step.rank), count = size < 4 * MEASURED_QUADS ? size : 4 * MEASURED_QUADS;
    double sum = 0;
    FOR_EACH(i, count) {
        double2 entry = table[count == size ? i : scattered(i >> 2, size >> 2) << 2 | (i & 3)];
        sum += entry.x * entry.x + entry.y * entry.y;
    }
    sums[threadIdx.x] = sum;
    for (int half = blockDim.x >> 1; half; half >>= 1) {
        __syncthreads();
        if (threadIdx.x < half) sums[threadIdx.x] += sums[threadIdx.x + half];
    }
    if (threadIdx.x == 0) reading->mean_square = sums[0] / count;
}

extern "C" {

// Steps on small tables, on one block, as a launch for each would take longer than its work.
__global__ void __launch_bounds__(1024) small_steps(
    const Step* steps, Index count, const double2* weights, double2* arena, Reading* readings
) {
    for (Index at = 0; at < count; at++) {
        if (steps[at].code == RESCALE) {
            find_largest(steps[at], arena, readings + at);
            __syncthreads();
            divide_table(steps[at], arena, readings + at);
            __syncthreads();
            measure_table(steps[at], arena, readings + at);
        } else {
            apply_step(steps[at], weights, arena);
        }
        __syncthreads();
    }
}

__global__ void large_step(const Step* step, const double2* weights, double2* arena) {
    apply_step(*step, weights, arena);
}

__global__ void large_find(const Step* step, const double2* arena, Reading* reading) {
    find_largest(*step, arena, reading);
}

__global__ void large_divide(const Step* step, double2* arena, Reading* reading) {
    divide_table(*step, arena, reading);
}

__global__ void __launch_bounds__(1024) large_measure(
    const Step* step, const double2* arena, Reading* reading
) {
    measure_table(*step, arena, reading);
}

// One vector of a basis of a reordering's indices: see gpu/reordering.py.
struct Move { Index target, source, i_power, signs; };

__device__ void make_move(Move move, Index& to, Index& from, Index& power) {
    power += move.i_power + 2 * __popcll(move.signs & to);
    to ^= move.target;
    from ^= move.source;
}

// The bits of a thread's number choose its first moves. It then takes every subset of the last
// `walked` moves in the order of a Gray code, which changes one of them at a time.
__global__ void reorder(
    const double2* __restrict__ source, double2* __restrict__ target, Index start,
    const Move* __restrict__ moves, Index rank, Index walked
) {
    FOR_EACH(thread, power_of_two(rank - walked)) {
        Index to = 0, from = start, power = 0;
        for (Index rest = thread; rest; rest &= rest - 1)
            make_move(moves[__ffsll(rest) - 1], to, from, power);
        target[to] = times_i_power(source[from], power);
        #pragma unroll 4
        for (int place = 1; place < 1 << walked; place++) {
            make_move(moves[rank - walked + __ffs(place) - 1], to, from, power);
            target[to] = times_i_power(source[from], power);
        }
    }
}

// result[c, g, a, b] = the sum of first[m, g, a] second[m, g, b] over the m whose low bits are c.
// The arguments count the bits of each index.
__global__ void thin_product(
    const double2* __restrict__ first, const double2* __restrict__ second,
    double2* __restrict__ result, int c, int g, int m, int a, int b
) {
    // A block takes a tile of 8 rows and 32 columns, so that it reads each factor's entries once.
    int low_b = b < 5 ? b : 5, low_a = a < 3 ? a : 3;
    FOR_EACH(thread, power_of_two(c + g + a + b)) {
        Index column = thread & (power_of_two(low_b) - 1);
        column |= (thread >> low_a & (power_of_two(b) - 1)) >> low_b << low_b;
        Index row = (thread >> low_b & (power_of_two(low_a) - 1)) | thread >> (b + low_a) << low_a;
        Index i = row, j = row >> a << b | column;
        double2 sum = make_double2(0, 0);
        #pragma unroll 4
        for (Index term = power_of_two(m - c); term; term--) {
            sum = sum + first[i] * second[j];
            i += power_of_two(c + g + a);
            j += power_of_two(c + g + b);
        }
        result[row << b | column] = sum;
    }
}

}
