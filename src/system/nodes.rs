//! Finds the nodes of a mesh in a matrix, and the field of each unknown. A field is one kind of
//! unknown, such as the displacement along x.

use crate::kernel::{Buffer, CsrView, Engine, Groups, buffer, checkpoint_at, collected};

/// The most fields that are recognised.
const MOST: usize = 6;
/// The most unknowns of a node.
pub(crate) const LARGEST_NODE: usize = 12;
const SAMPLES: usize = 64;
/// A sum counts as zero if it is below this share of the diagonal entry.
const VANISHING: f64 = 0.02;
/// Consecutive unknowns count as a node if filling their blocks would multiply the entries by at
/// most this.
const BLOCK_FILL: f64 = 1.45;
const UNKNOWN: u8 = u8::MAX;

/// How the unknowns of the fields are numbered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// There is only one field.
    Scalar,
    /// This many fields, numbered node by node.
    Interleaved(usize),
    /// This many fields, numbered one field after the other.
    Apart(usize),
    /// Only their equal patterns show which unknowns form a node, and some nodes may lack a field.
    Irregular,
}

pub(crate) struct Fields {
    pub nodes: Groups,
    /// Each unknown's field.
    pub of: Buffer<u8>,
    pub count: usize,
}

impl Layout {
    /// Finds the layout from a sample of the rows. Away from Dirichlet boundaries, the constant of
    /// each field is a null vector, so a row's entries for each field sum to zero.
    pub fn of(a: CsrView<'_>) -> Self {
        let (n, comm) = (a.total(), a.comm());
        let samples = comm.total(if a.count() > 0 { SAMPLES } else { 0 });
        let free = comm.total(a.sample(SAMPLES).filter(|&i| is_balanced(a, i)).count());
        let fitting = |layout: Self| {
            // Under MPI, the local rows need not begin at the start of a node.
            let has_nodes = a.halo.is_none()
                && matches!(layout, Self::Interleaved(count) if has_blocks(a, count));
            let fits = |&i: &usize| layout.balances(a, i, has_nodes);
            comm.total(a.sample(SAMPLES).filter(fits).count())
        };
        let strides = || (2..=MOST).rev();
        let whole = strides().filter(|&count| n.is_multiple_of(count));
        let mut regular = whole.flat_map(|count| [Self::Interleaved(count), Self::Apart(count)]);
        let is_telling = 4 * free > samples;
        if let Some(layout) =
            regular.find(|&layout| is_telling && fitting(layout) + comm.count() >= free)
        {
            layout
        } else if repeated_pattern_share(a).is_some() {
            Self::Irregular
        } else {
            let is_likely = |&layout: &Self| is_telling && 2 * fitting(layout) > samples;
            let layout = strides().map(Self::Interleaved).find(is_likely);
            layout.unwrap_or(Self::Scalar)
        }
    }

    /// The node and the field of unknown `i` of `n`, unless they depend on the patterns.
    #[inline]
    pub fn place(self, i: usize, n: usize) -> (usize, usize) {
        let divide = |by: usize| (i / by, i % by);
        match self {
            Self::Scalar | Self::Irregular => (i, 0),
            Self::Interleaved(count) => divide(count),
            Self::Apart(count) => {
                let (field, node) = divide(n / count);
                (node, field)
            }
        }
    }

    /// Whether the entries of row `i` for each field sum to zero. Unless the pattern shows nodes,
    /// the entries for the other fields must cancel and not merely be small, because the weak
    /// couplings of an anisotropic scalar problem are small too.
    fn balances(self, a: CsrView<'_>, i: usize, has_nodes: bool) -> bool {
        let (mut sums, mut across) = ([0.0; MOST], 0.0);
        let field = |j: usize| self.place(a.global(j), a.total()).1;
        for (j, value) in a.entries(i) {
            sums[field(j)] += value;
            across += value.abs() * f64::from(field(j) != field(i));
        }
        let scale = a
            .get(i, i)
            .min(if has_nodes { f64::INFINITY } else { across });
        sums.iter().map(|sum| sum.abs()).sum::<f64>() < VANISHING * scale
    }
}

/// Whether the matrix consists of nearly full blocks of this size. Zeros in a block may be missing.
pub(crate) fn has_blocks(a: CsrView<'_>, size: usize) -> bool {
    if !a.count().is_multiple_of(size) {
        return false;
    }
    let (mut blocks, mut entries, mut neighbours) = (0, 0, buffer(0));
    for (k, first) in a.sample(SAMPLES).map(|i| i - i % size).enumerate() {
        if k == 8 && blocks * size * size > 2 * entries {
            return false;
        }
        let columns = &a.columns[a.starts[first]..a.starts[first + size]];
        neighbours.clear();
        neighbours.extend(columns.iter().map(|&j| j / size as u32));
        neighbours.sort_unstable();
        blocks += neighbours.chunk_by(PartialEq::eq).count();
        entries += columns.len();
    }
    entries > 0 && (blocks * size * size) as f64 <= BLOCK_FILL * entries as f64
}

/// Whether row `i` sums to about zero.
pub(crate) fn is_balanced(a: CsrView<'_>, i: usize) -> bool {
    a.row(i).1.iter().sum::<f64>().abs() < VANISHING * a.get(i, i)
}

/// The share of the rows that have the same pattern as an earlier row, if it is large enough to
/// indicate nodes.
pub(crate) fn repeated_pattern_share(a: CsrView<'_>) -> Option<f64> {
    let repeated = a
        .sample(SAMPLES)
        .filter(|&i| same_pattern_as(a, i).is_some())
        .count();
    let samples = if a.count() > 0 { SAMPLES } else { 0 };
    let [repeated, samples] = a.comm().sum([repeated as f64, samples as f64]);
    Some(repeated / samples).filter(|&share| share >= 0.4)
}

/// The latest unknown before `i` whose row has the same pattern.
pub(crate) fn same_pattern_as(a: CsrView<'_>, i: usize) -> Option<usize> {
    let own = a.row(i).0;
    let before = own[..own.partition_point(|&j| (j as usize) < i)].iter();
    before
        .rev()
        .map(|&j| j as usize)
        .find(|&j| a.row(j).0 == own)
}

/// Groups `n` unknowns into nodes. Each joins the earlier unknown of the same pattern, if it has
/// one.
pub(crate) fn join_same_patterns(
    n: usize,
    same_pattern_as: impl Fn(usize) -> Option<usize>,
) -> Groups {
    let (mut of, mut sizes): (Buffer<u32>, Buffer<u8>) = (buffer(n), buffer(n));
    for i in 0..n {
        checkpoint_at(i);
        let has_room = |&node: &u32| usize::from(sizes[node as usize]) < LARGEST_NODE;
        let node = same_pattern_as(i)
            .map(|j| of[j])
            .filter(has_room)
            .unwrap_or_else(|| {
                sizes.push(0);
                sizes.len() as u32 - 1
            });
        sizes[node as usize] += 1;
        of.push(node);
    }
    Groups::serial(of, sizes.len())
}

impl Fields {
    /// Returns none for a scalar problem.
    pub fn new(engine: &mut Engine, a: CsrView<'_>, layout: Layout) -> Option<Self> {
        let n = a.count();
        match layout {
            Layout::Scalar => None,
            Layout::Interleaved(count) | Layout::Apart(count) => {
                let place = |i: usize| layout.place(a.first() + i, a.total());
                let nodes = if a.halo.is_some() && matches!(layout, Layout::Apart(_)) {
                    // The unknowns of a node may lie in different processes, so each is taken as a
                    // node of its own.
                    Groups::runs(n, 1)
                } else {
                    let first = place(0).0;
                    let of = engine.collect(n, 0, |i| (place(i).0 - first) as u32);
                    let count = of.last().map_or(0, |&last| last as usize + 1);
                    Groups::new(engine, of, count)
                };
                Some(Self {
                    nodes,
                    of: engine.collect(n, 0, |i| place(i).1 as u8),
                    count,
                })
            }
            Layout::Irregular => Self::by_patterns(engine, a),
        }
    }

    fn by_patterns(engine: &mut Engine, a: CsrView<'_>) -> Option<Self> {
        let n = a.count();
        let repeated = engine.collect(n, a.values.len(), |i| {
            same_pattern_as(a, i).unwrap_or(i) as u32
        });
        let nodes = join_same_patterns(n, |i| Some(repeated[i] as usize).filter(|&j| j != i));
        let mut unknowns_by_size = [0.0; LARGEST_NODE + 1];
        for node in nodes.starts.windows(2) {
            unknowns_by_size[node[1] - node[0]] += (node[1] - node[0]) as f64;
        }
        a.comm().sum_all(&mut unknowns_by_size);
        let usual = (1..=LARGEST_NODE).max_by_key(|&size| unknowns_by_size[size] as usize);
        let count = usual.filter(|size| (2..=MOST).contains(size))?;
        let mut of = engine.collect(n, n, |i| {
            let members = nodes.members(nodes.of[i] as usize);
            let rank = members.iter().position(|&j| j as usize == i);
            rank.filter(|_| members.len() == count)
                .map_or(UNKNOWN, |rank| rank as u8)
        });
        // In an incomplete node, each unknown joins the field to which it is most negatively
        // coupled. An unknown whose neighbours have no field yet gets one in a later round.
        for _ in 0..3 {
            let known = &*a.extend(&of);
            of = engine.collect(n, n, |i| match known[i] {
                UNKNOWN => {
                    let mut sums = [0.0; MOST];
                    for (j, value) in a.entries(i).filter(|&(j, _)| known[j] != UNKNOWN) {
                        sums[usize::from(known[j])] += value;
                    }
                    let own = (0..count).min_by(|&p, &q| sums[p].total_cmp(&sums[q]));
                    own.filter(|&field| sums[field] < 0.0)
                        .map_or(UNKNOWN, |field| field as u8)
                }
                field => field,
            });
        }
        let of = collected(n, |i| if of[i] == UNKNOWN { 0 } else { of[i] });
        Some(Self { nodes, of, count })
    }
}
