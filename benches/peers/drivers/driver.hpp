// What the compiled drivers share: the system's files and the protocol of peerbench/driver.py.
#pragma once

#include <chrono>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <malloc.h>
#include <optional>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

using Path = std::filesystem::path;

template <class T> std::vector<T> read_array(const Path &path) {
    std::vector<T> array(std::filesystem::file_size(path) / sizeof(T));
    std::ifstream(path, std::ios::binary)
        .read(reinterpret_cast<char *>(array.data()), array.size() * sizeof(T));
    return array;
}

// Both triangles of A, in CSR form, and b.
struct System {
    Path folder;
    std::vector<int> indptr = read_array<int>(folder / "indptr.i32");
    std::vector<int> indices = read_array<int>(folder / "indices.i32");
    std::vector<double> values = read_array<double>(folder / "values.f64");
    std::vector<double> b = read_array<double>(folder / "b.f64");
    int n = static_cast<int>(b.size());
};

// A's values, made definite by doubling one diagonal entry of each singular component.
// If b is in A's range, the solution with these values solves Ax = b too.
inline std::vector<double> grounded_values(const System &system) {
    std::vector<double> values = system.values;
    for (int row : read_array<int>(system.folder / "grounded.i32"))
        for (int k = system.indptr[row]; k < system.indptr[row + 1]; ++k)
            if (system.indices[k] == row) values[k] *= 2;
    return values;
}

struct Request {
    double tolerance = 0;
    std::string options;

    explicit Request(const std::string &line) {
        std::istringstream words(line);
        std::getline(words >> tolerance >> std::ws, options);
    }
};

inline double now() {
    using namespace std::chrono;
    return duration<double>(steady_clock::now().time_since_epoch()).count();
}

// Returns freed memory to the kernel, and restarts its record of the peak resident set.
inline void reset_peak_memory() {
    malloc_trim(0);
    std::ofstream("/proc/self/clear_refs") << 5;
}

// Repeats of one setting keep their warm heap; only a new setting resets the peak.
inline bool is_new_setting(const Request &request) {
    static std::optional<std::string> last;
    return std::exchange(last, request.options) != request.options;
}

inline void announce(const std::string &version) {
    reset_peak_memory();
    std::printf("ready %s\n", version.c_str());
    std::fflush(stdout);
}

// The time goes out first, so that writing x does not count against the time limit.
inline void reply(const System &system, double seconds, long iterations, const double *x,
                  long factor_entries = 0) {
    std::printf("timed %.9f %ld %ld\n", seconds, iterations, factor_entries);
    std::fflush(stdout);
    std::ofstream(system.folder / "x.f64", std::ios::binary)
        .write(reinterpret_cast<const char *>(x), system.n * sizeof(double));
    std::puts("saved");
    std::fflush(stdout);
}
