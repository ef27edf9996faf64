#![no_main]

use std::io::Write;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match bytes.strip_prefix(b"@@") {
    Some(members) => spgsolve_fuzz::check_arrays(&zip(members)),
    None => spgsolve_fuzz::check_arrays(bytes),
});

/// An archive with sound checksums, which no mutation would keep, of `name=data@@name=data…`.
fn zip(mut members: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut archive = rawzip::ZipArchiveWriter::new(&mut bytes);
    while let Some(equals) = members.iter().position(|&byte| byte == b'=') {
        let (name, rest) = (
            String::from_utf8_lossy(&members[..equals]),
            &members[equals + 1..],
        );
        let len = rest
            .windows(2)
            .position(|pair| pair == b"@@")
            .unwrap_or(rest.len());
        let (mut entry, config) = archive.new_file(&*name).start().unwrap();
        let mut data = config.wrap(&mut entry);
        data.write_all(&rest[..len]).unwrap();
        let (_, descriptor) = data.finish().unwrap();
        entry.finish(descriptor).unwrap();
        members = rest.get(len + 2..).unwrap_or_default();
    }
    archive.finish().unwrap();
    bytes
}
