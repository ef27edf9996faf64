#![no_main]

// xz and Zstandard, whose seeds keep the search inside their decoders.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for magic in [&b"\xfd7zXZ\0"[..], b"\x28\xb5\x2f\xfd"] {
        if bytes.starts_with(magic) {
            spgsolve_fuzz::check_matrix(bytes);
        }
    }
});
