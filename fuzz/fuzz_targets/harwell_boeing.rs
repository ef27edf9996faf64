#![no_main]

// The input starts at the type line, so that nearly every mutation still reaches this reader.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for start in [&b"Title\n3 1 1 1\n"[..], b"Title\n4 1 1 1 1\n"] {
        spgsolve_fuzz::check_matrix(&[start, bytes].concat());
    }
});
