#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for n in 0..3 {
        spgsolve_fuzz::check_vectors(bytes, n);
    }
});
