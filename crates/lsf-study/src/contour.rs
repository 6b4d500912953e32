//! The outline of a region in the unit square, by marching squares.

use std::collections::BTreeMap;

/// A place in the unit square.
pub(crate) type Place = [f64; 2];

/// Halving each crossed edge, unlike interpolation, also finds a jump or the edge of a NaN region.
const BISECTIONS: usize = 6;

/// A grid node, counted from a border of nodes that lie outside both the square and the region.
type Node = [usize; 2];

/// Closed loops that enclose, by the even-odd rule, where `inside` holds. Where the region meets the
/// side of the square, its loop runs just outside.
pub(crate) fn outline<E>(
    cells: [usize; 2],
    mut inside: impl FnMut(&[Place]) -> Result<Vec<bool>, E>,
) -> Result<Vec<Vec<Place>>, E> {
    let [columns, rows] = cells.map(|cells| cells + 1);
    let place = |node: Node| [0, 1].map(|k| (node[k] as f64 - 1.0) / cells[k] as f64);
    let in_square = |[i, j]: Node| (1..=columns).contains(&i) && (1..=rows).contains(&j);

    let nodes = (1..=rows).flat_map(|j| (1..=columns).map(move |i| [i, j]));
    let grid = inside(&nodes.map(place).collect::<Vec<_>>())?;
    let holds = |[i, j]: Node| in_square([i, j]) && grid[(j - 1) * columns + i - 1];

    // A crossed edge is named by its inner and its outer node. Each leads to the next of its loop.
    let mut next = BTreeMap::new();
    for (i, j) in (0..=rows).flat_map(|j| (0..=columns).map(move |i| (i, j))) {
        let corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]];
        let corner = |k: usize| corners[k % 4];
        for k in (0..4).filter(|&k| !holds(corner(k)) && holds(corner(k + 1))) {
            if let Some(last) = (k + 1..k + 4).find(|&m| !holds(corner(m + 1))) {
                next.insert([corner(k + 1), corner(k)], [corner(last), corner(last + 1)]);
            }
        }
    }

    let edges: Vec<[Node; 2]> = (next.keys().copied())
        .filter(|edge| in_square(edge[1]))
        .collect();
    let mut brackets: Vec<[Place; 2]> = edges.iter().map(|edge| edge.map(place)).collect();
    let middle = |[a, b]: &[Place; 2]| [0, 1].map(|k| 0.5 * (a[k] + b[k]));
    for _ in 0..BISECTIONS {
        let middles: Vec<Place> = brackets.iter().map(middle).collect();
        for ((bracket, is_inside), middle) in
            brackets.iter_mut().zip(inside(&middles)?).zip(middles)
        {
            bracket[usize::from(!is_inside)] = middle;
        }
    }
    let crossing = |edge: [Node; 2]| match edges.binary_search(&edge) {
        Ok(index) => middle(&brackets[index]),
        Err(_) => place(edge[1]),
    };

    let mut loops = Vec::new();
    while let Some((first, mut edge)) = next.pop_first() {
        let mut places = vec![crossing(first)];
        while let Some(following) = next.remove(&edge) {
            places.push(crossing(edge));
            edge = following;
        }
        loops.push(places);
    }
    Ok(loops)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trace(inside: impl Fn(Place) -> bool) -> Vec<Vec<Place>> {
        outline([40, 30], |places| {
            Ok::<_, ()>(places.iter().map(|&p| inside(p)).collect())
        })
        .unwrap()
    }

    #[test]
    fn a_ring_gives_two_circles() {
        let radius = |[x, y]: Place| (x - 0.5).hypot(y - 0.5);
        let loops = trace(|place| (0.2..0.4).contains(&radius(place)));
        assert_eq!(loops.len(), 2);
        for (places, expected) in loops.iter().zip([0.4, 0.2]) {
            assert!(places.len() > 40);
            assert!(places.iter().all(|&p| (radius(p) - expected).abs() < 3e-4));
        }
    }

    #[test]
    fn a_region_that_meets_the_side_closes_outside_the_square() {
        assert!(trace(|_| false).is_empty());
        let loops = trace(|[x, _]| x > 0.71);
        assert_eq!(loops.len(), 1);
        let visible = |place: &&Place| place.iter().all(|x| (0.0..=1.0).contains(x));
        assert_eq!(loops[0].iter().filter(visible).count(), 31);
        assert!(
            loops[0]
                .iter()
                .filter(visible)
                .all(|p| (p[0] - 0.71).abs() < 3e-4)
        );
    }
}
