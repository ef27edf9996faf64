//! Any file across ranks. A thread of the first rank parses it as one process would, while all ranks
//! keep the pieces of its tapes. Then it deals the entries out.
//!
//! The parser has a thread of its own because it may hand its tapes to others, and MPI must be called
//! from the caller's.

use std::{
    collections::HashMap,
    panic,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
        mpsc::{Receiver, SyncSender, sync_channel},
    },
    thread,
};

use crate::{
    io::{
        contents::{Body, Contents},
        error::{ReadError, Result, invalid},
        scattered::{Batch, SYMMETRIES, Scattered, WideEntry, from_first},
        tape::{Depot, Place, with_depot},
    },
    kernel::{Buffer, Comm, zeroed_buffer},
};

/// One huge page.
const PIECE_BYTES: usize = 2 << 20;

/// What was wanted, and any right-hand side beside it.
pub(super) type Parts<T> = (T, Option<T>);

/// Only the first rank has a way to `parse`.
pub(super) fn read(
    comm: &Comm,
    parse: Option<impl FnOnce() -> Result<Parts<Contents>> + Send>,
) -> Result<Parts<Scattered>> {
    let (kept, labels) = thread::scope(|scope| {
        let Some(parse) = parse else {
            return Ok((serve(comm, None), None));
        };
        let (sender, requests) = sync_channel(1);
        let client = Arc::new(Client {
            sender,
            holders: comm.count(),
            is_dealing: false.into(),
        });
        let parser = thread::Builder::new()
            .spawn_scoped(scope, move || {
                client.deal(with_depot(client.clone(), parse)?)
            })
            .map_err(|error| ReadError::system(&error))?;
        let kept = serve(comm, Some(requests));
        let labels = parser.join().unwrap_or_else(|p| panic::resume_unwind(p))?;
        Ok::<_, ReadError>((kept, Some(labels)))
    })?;
    let [first, second] = kept;
    let labelled = |part: usize, batches| {
        let [rows, columns, symmetry, is_pattern, is_array] =
            from_first(comm, labels.map(|labels| labels[part]));
        Scattered {
            shape: (rows as usize, columns as usize),
            symmetry: SYMMETRIES[symmetry as usize],
            is_pattern: is_pattern != 0,
            is_array: is_array != 0,
            batches,
            notes: Vec::new(),
        }
    };
    let (first, rhs) = (labelled(0, first), labelled(1, second));
    Ok((first, Some(rhs).filter(|rhs| rhs.shape.1 > 0)))
}

/// What the ranks do with a piece.
#[derive(Clone, Copy)]
enum Job {
    End,
    Put,
    Get,
    /// As `Get`, for the last time.
    Take,
    /// Drop it, and all others of its tape.
    Clear,
    /// It is a batch of entries for good, and the tape's number is that of its part.
    Keep,
}

/// Each at the number that it has in a message.
const JOBS: [Job; 6] = [
    Job::End,
    Job::Put,
    Job::Get,
    Job::Take,
    Job::Clear,
    Job::Keep,
];

struct Request {
    /// What all ranks are told: a job, a place, and a range of bytes there.
    order: [u64; 5],
    bytes: Vec<u8>,
    reply: Option<SyncSender<Vec<u8>>>,
}

/// Follows the first rank's `requests` until they end. Returns this rank's batches of each part.
fn serve(comm: &Comm, requests: Option<Receiver<Request>>) -> [Vec<Batch>; 2] {
    let (mut pieces, mut kept) = (HashMap::<Place, Buffer<u8>>::new(), [vec![], vec![]]);
    let send = |to: usize, bytes: &[u8]| {
        let mut counts = vec![0; comm.count()];
        counts[to] = bytes.len() as u64;
        Some(comm.deliver(&counts, bytes).0).filter(|_| to == comm.own())
    };
    loop {
        let request = requests.as_ref().and_then(|requests| requests.recv().ok());
        let [job, tape, piece, start, end] = from_first(comm, request.as_ref().map(|r| r.order));
        let (bytes, reply) = request.map(|r| (r.bytes, r.reply)).unwrap_or_default();
        // Batches that go to the ranks in turn keep the order of the file.
        let (place, holder) = (Place { tape, piece }, piece as usize % comm.count());
        match JOBS[job as usize] {
            Job::End => return kept,
            Job::Put => pieces.extend(send(holder, &bytes).map(|received| (place, received))),
            job @ (Job::Get | Job::Take) => {
                let own = pieces.get(&place);
                let found = send(0, own.map_or(&[], |own| &own[start as usize..end as usize]));
                if let Some((reply, found)) = reply.zip(found) {
                    // A copy, because only this thread can give a buffer back to the set-up's allowance.
                    _ = reply.send(found.to_vec());
                }
                if let Job::Take = job {
                    pieces.remove(&place);
                }
            }
            Job::Clear => pieces.retain(|place, _| place.tape != tape),
            Job::Keep => kept[tape as usize].extend(send(holder, &bytes).map(|received| {
                let mut batch: Batch = zeroed_buffer(received.len() / size_of::<WideEntry>());
                bytemuck::cast_slice_mut(&mut batch).copy_from_slice(&received);
                batch
            })),
        }
    }
}

/// The parser's side.
struct Client {
    sender: SyncSender<Request>,
    holders: usize,
    /// Dealing reads each piece once, so the tapes can shrink while the batches grow.
    is_dealing: AtomicBool,
}

impl Client {
    fn ask(&self, order: [u64; 5], bytes: &[u8], reply: Option<SyncSender<Vec<u8>>>) -> Result<()> {
        let request = Request {
            order,
            bytes: bytes.to_vec(),
            reply,
        };
        self.sender.send(request).map_err(abandoned)
    }

    /// Hands out the entries, and returns what else all ranks must know of each part.
    fn deal(&self, (first, rhs): Parts<Contents>) -> Result<[[u64; 5]; 2]> {
        self.is_dealing.store(true, Relaxed);
        let mut labels = [[0; 5]; 2];
        for (part, contents) in [first].into_iter().chain(rhs).enumerate() {
            let entries = contents.entries();
            let mut entries = entries.map(|(i, j, value)| [i.into(), j.into(), value.to_bits()]);
            for piece in 0.. {
                let next = entries.by_ref().take(PIECE_BYTES / size_of::<WideEntry>());
                let batch: Vec<WideEntry> = next.collect();
                if batch.is_empty() {
                    break;
                }
                let order = [Job::Keep as u64, part as u64, piece, 0, 0];
                self.ask(order, bytemuck::cast_slice(&batch), None)?;
            }
            let (rows, columns) = contents.shape;
            let (symmetry, is_pattern) = (contents.symmetry as u64, contents.pattern.into());
            let is_array = u64::from(!matches!(contents.body, Body::Sparse(_)));
            labels[part] = [rows as u64, columns as u64, symmetry, is_pattern, is_array];
        }
        Ok(labels)
    }
}

impl Depot for Client {
    fn piece_bytes(&self) -> usize {
        PIECE_BYTES
    }

    fn holders(&self) -> usize {
        self.holders
    }

    fn put(&self, Place { tape, piece }: Place, bytes: &[u8]) -> Result<()> {
        self.ask([Job::Put as u64, tape, piece, 0, 0], bytes, None)
    }

    fn get(&self, Place { tape, piece }: Place, offset: usize, bytes: &mut [u8]) -> Result<()> {
        let (reply, answer) = sync_channel(1);
        let [start, end] = [offset, offset + bytes.len()].map(|at| at as u64);
        let job = match self.is_dealing.load(Relaxed) {
            true => Job::Take,
            false => Job::Get,
        };
        self.ask([job as u64, tape, piece, start, end], &[], Some(reply))?;
        bytes.copy_from_slice(&answer.recv().map_err(abandoned)?);
        Ok(())
    }

    fn clear(&self, tape: u64) {
        _ = self.ask([Job::Clear as u64, tape, 0, 0, 0], &[], None);
    }
}

/// It only stops the parser. The error that users see is that of the rank that failed.
fn abandoned<E>(_: E) -> ReadError {
    invalid!("a rank has stopped reading")
}
