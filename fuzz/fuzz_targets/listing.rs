#![no_main]

use spgsolve::io::Format;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    spgsolve_fuzz::check_matrix(bytes);
    for format in [Format::Triplets, Format::Triplets0, Format::Abaqus] {
        spgsolve_fuzz::check_listing(bytes, format);
    }
});
