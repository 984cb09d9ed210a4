/* log Z by Jacobi diagonalisation, speaking the protocol of `qpf check`.
 *
 *   cc -O2 -o log_z log_z.c -lm
 *   qpf check --real --max-states 64 -- ./log_z
 *
 * With the argument "naive" it sums exp(-beta E) as it stands, for the kit to find.
 */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_SITES = 8, MOST_STATES = 64 };

static double h[MOST_STATES][MOST_STATES];

/* Reads the number, or the nested list of numbers, after a quoted key. Returns how many, or -1. */
static int read_numbers(char **cursor, const char *key, double *numbers, int room) {
    char *at = strstr(*cursor, key);
    if (!at) return -1;
    int count = 0, depth = 0;
    at += strlen(key);
    do {
        if (*at == '-' || (*at >= '0' && *at <= '9')) {
            if (count == room) return -1;
            numbers[count++] = strtod(at, &at);
        } else {
            depth += (*at == '[') - (*at == ']');
            at++;
        }
    } while (*at && (depth > 0 || count == 0));
    *cursor = at;
    return count;
}

/* Fills h and returns its size, or 0 if the model is too large. Site 0 is the leftmost Kronecker factor. */
static int read_hamiltonian(char *cursor) {
    static double matrix[MOST_STATES * MOST_STATES];
    double dims[MOST_SITES], sites[MOST_SITES];
    int strides[MOST_SITES], size = 1, width;
    int count = read_numbers(&cursor, "\"dims\"", dims, MOST_SITES);
    for (int site = count - 1; site >= 0; site--) {
        strides[site] = size;
        size *= (int)dims[site];
    }
    if (count < 1 || size > MOST_STATES) return 0;
    memset(h, 0, sizeof h);
    while ((width = read_numbers(&cursor, "\"sites\"", sites, MOST_SITES)) > 0) {
        int own[MOST_STATES], rest[MOST_STATES]; /* a state's part on the term's sites, and off them */
        int rows = (int)lround(sqrt(read_numbers(&cursor, "\"real\"", matrix, MOST_STATES * MOST_STATES)));
        for (int state = 0; state < size; state++) {
            own[state] = 0;
            rest[state] = state;
            for (int k = 0; k < width; k++) {
                int site = (int)sites[k], digit = state / strides[site] % (int)dims[site];
                own[state] = own[state] * (int)dims[site] + digit;
                rest[state] -= digit * strides[site];
            }
        }
        for (int a = 0; a < size; a++)
            for (int b = 0; b < size; b++)
                if (rest[a] == rest[b]) h[a][b] += matrix[own[a] * rows + own[b]];
    }
    return size;
}

static void rotate(double *x, double *y, double c, double s) {
    double first = *x;
    *x = c * first - s * *y;
    *y = s * first + c * *y;
}

/* Leaves the eigenvalues on the diagonal of h. */
static void diagonalise(int size) {
    double largest = 0;
    for (int p = 0; p < size; p++)
        for (int q = 0; q < size; q++) largest = fmax(largest, fabs(h[p][q]));
    for (int sweep = 0, turned = 1; turned && sweep < 100; sweep++) {
        turned = 0;
        for (int p = 0; p < size; p++)
            for (int q = p + 1; q < size; q++) {
                if (fabs(h[p][q]) <= 1e-15 * largest) continue;
                double angle = atan(2 * h[p][q] / (h[q][q] - h[p][p])) / 2, c = cos(angle), s = sin(angle);
                for (int k = 0; k < size; k++) rotate(&h[k][p], &h[k][q], c, s);
                for (int k = 0; k < size; k++) rotate(&h[p][k], &h[q][k], c, s);
                turned = 1;
            }
    }
}

int main(int argc, char **argv) {
    int naive = argc > 1 && strcmp(argv[1], "naive") == 0;
    char *line = NULL;
    size_t room = 0;
    while (getline(&line, &room, stdin) > 0) {
        double id = 0, beta = 0, shift = -INFINITY, sum = 0;
        char *cursor = line;
        read_numbers(&cursor, "\"id\"", &id, 1);
        read_numbers(&cursor, "\"beta\"", &beta, 1);
        int size = read_hamiltonian(cursor);
        diagonalise(size);
        for (int k = 0; k < size; k++) shift = naive ? 0 : fmax(shift, -beta * h[k][k]);
        for (int k = 0; k < size; k++) sum += exp(-beta * h[k][k] - shift);
        if (size)
            printf("{\"id\": %.0f, \"value\": %.17g}\n", id, shift + log(sum));
        else
            printf("{\"id\": %.0f, \"failure\": \"more than %d states\"}\n", id, MOST_STATES);
        fflush(stdout);
    }
    free(line);
    return 0;
}
