//! Cuts a grid of threads into dispatches that WebGPU accepts.

use smallvec::SmallVec;

/// A box of groups, all of one size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Piece {
    pub origin: [u32; 3],
    pub groups: [u32; 3],
    pub size: [u32; 3],
}

/// No piece has more than `most` groups on an axis. With `small_edges`, the groups that the grid
/// does not fill are pieces of their own, of the size that it leaves them.
pub(crate) fn pieces(
    threads: [u32; 3],
    size: [u32; 3],
    most: u32,
    small_edges: bool,
) -> impl Iterator<Item = Piece> {
    let [xs, ys, zs] = [0, 1, 2].map(|axis| {
        let (threads, size) = (threads[axis], size[axis]);
        let whole = if small_edges {
            threads / size
        } else {
            threads.div_ceil(size)
        };
        let origins = (0..whole).step_by(most as usize);
        let mut runs: SmallVec<[_; 2]> = origins
            .map(|origin| (origin, most.min(whole - origin), size))
            .collect();
        if small_edges && threads % size != 0 {
            runs.push((whole, 1, threads % size));
        }
        runs
    });
    (0..xs.len() * ys.len() * zs.len()).map(move |number| {
        let row = number / xs.len();
        let runs = [
            xs[number % xs.len()],
            ys[row % ys.len()],
            zs[row / ys.len()],
        ];
        Piece {
            origin: runs.map(|run| run.0),
            groups: runs.map(|run| run.1),
            size: runs.map(|run| run.2),
        }
    })
}
