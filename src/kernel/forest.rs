//! A union-find forest, in which each node links to another of its set, or to itself at the root.

/// The root of `node`'s set. It halves the path there.
#[inline]
pub(crate) fn find_root(links: &mut [u32], mut node: usize) -> usize {
    while links[node] as usize != node {
        links[node] = links[links[node] as usize];
        node = links[node] as usize;
    }
    node
}
