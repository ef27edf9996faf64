#![no_main]

// The input starts at the mark of the byte order, so that every mutation still reaches this reader.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let header = format!("{:126}", "MATLAB 5.0 MAT-file");
    spgsolve_fuzz::check_arrays(&[header.as_bytes(), bytes].concat());
});
