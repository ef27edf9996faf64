#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| spgsolve_fuzz::check_arrays(bytes));
