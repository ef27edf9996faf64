use std::{
    collections::HashMap,
    fs,
    path::Path,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use super::*;
use crate::io::{Format, MatrixFile, read_vectors_from};

/// Its pieces are so small that the least file has several.
struct Shed {
    piece_bytes: usize,
    pieces: Mutex<HashMap<Place, Vec<u8>>>,
    taken: AtomicUsize,
}

impl Depot for Shed {
    fn piece_bytes(&self) -> usize {
        self.piece_bytes
    }

    fn holders(&self) -> usize {
        1 << 30
    }

    fn put(&self, place: Place, bytes: &[u8]) -> Result<()> {
        self.taken.fetch_add(1, Relaxed);
        self.pieces.lock().unwrap().insert(place, bytes.to_vec());
        Ok(())
    }

    fn get(&self, place: Place, offset: usize, bytes: &mut [u8]) -> Result<()> {
        bytes.copy_from_slice(&self.pieces.lock().unwrap()[&place][offset..][..bytes.len()]);
        Ok(())
    }

    fn clear(&self, tape: u64) {
        let mut pieces = self.pieces.lock().unwrap();
        pieces.retain(|place, _| place.tape != tape);
    }
}

/// What `work` gives, and how many pieces it has put away. It must leave none behind.
fn in_pieces_of<T>(piece_bytes: usize, work: impl FnOnce() -> T) -> (T, usize) {
    let shed = Arc::new(Shed {
        piece_bytes,
        pieces: Mutex::default(),
        taken: 0.into(),
    });
    let outcome = with_depot(shed.clone(), work);
    assert!(shed.pieces.lock().unwrap().is_empty());
    (outcome, shed.taken.load(Relaxed))
}

#[test]
fn a_tape_in_pieces_acts_as_a_vec() {
    for (len, kept) in (0..20).flat_map(|len| (0..=len + 1).map(move |kept| (len, kept))) {
        in_pieces_of(20, || {
            let (mut plain, mut tape) = (Vec::from_iter(0..len), Tape::<u32>::default());
            plain.chunks(7).for_each(|run| tape.append(run, 0).unwrap());
            assert!(tape.near.len() < 5);
            plain.truncate(kept as usize);
            tape.truncate(kept as usize).unwrap();
            plain.push(99);
            tape.push(99).unwrap();
            plain.iter_mut().for_each(|item| *item *= 3);
            tape.update(|item| *item *= 3).unwrap();
            for (start, step) in (0..22).flat_map(|start| (1..12).map(move |step| (start, step))) {
                let expected = plain.iter().copied().skip(start).step_by(step);
                assert!(tape.every(start, step).eq(expected));
                assert_eq!(tape.get(start), plain.get(start).copied());
            }
            assert_eq!(tape.into_vec().unwrap(), plain);
        });
    }
}

#[test]
fn a_claim_is_shared_among_the_holders() {
    assert!(check_claim(1 << 44, 8).is_err());
    assert!(in_pieces_of(16, || check_claim(1 << 44, 8)).0.is_ok());
}

#[test]
fn every_format_reads_the_same_in_pieces() {
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/reading");
    let written = ["gfortran", "petsc", "scipy"]
        .iter()
        .flat_map(|folder| fs::read_dir(samples.join(folder)).unwrap())
        .map(|file| (fs::read(file.unwrap().path()).unwrap(), Format::Triplets));
    let typed = [
        ("3 3 4\n1 1 4\n2 1 1\n2 2 3\n3 3 5\n", Format::Triplets),
        (
            "9,1,9,1,4\n9,1,7,2,1\n7,2,7,2,3\n7,1,7,1,5\n",
            Format::Abaqus,
        ),
        ("row,b1,b2\n1,6,2\n2,7,3\n3,8,5\n4,9,7\n", Format::Triplets),
        ("load\n6\n7\n8\n9,5\n", Format::Triplets),
        (
            "%%MatrixMarket matrix array real symmetric\n3 3\n4\n1\n0\n3\n2\n5\n",
            Format::Triplets,
        ),
    ];
    let mut spread = 0;
    for (bytes, format) in written.chain(typed.map(|(text, format)| (text.into(), format))) {
        let read = || {
            let file = MatrixFile::from_reader_with(&*bytes, "A", Some(format), true);
            format!("{file:?} {:?}", read_vectors_from(&*bytes, "b", 4))
        };
        for piece_bytes in [16, 24, 40] {
            let (outcome, pieces) = in_pieces_of(piece_bytes, read);
            assert_eq!(outcome, read());
            spread += usize::from(piece_bytes == 16 && pieces > 0 && outcome.contains("Ok("));
        }
    }
    assert!(spread >= 45, "{spread}");
}
