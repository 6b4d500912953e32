//! Finite differences that serve many margins at once.
//!
//! Margins share a point if they agree about the inputs that they have in common, and inputs are
//! moved together if no margin has both. So `R - Q[i]` takes three calls, however long Q is.

use lsf_core::{Error, Points, Run};

use crate::face::Face;
use crate::link::Link;
use crate::survey::{batch_size, margins_at};

/// With up to this many inputs all are varied, even those that did nothing on the axes.
const FEW_INPUTS: usize = 4;

/// A region's place, and a face's place in it.
pub(crate) type Place = (usize, usize);

pub(crate) struct Stencil {
    /// `None` for an input that no member depends on.
    centre: Vec<Option<f64>>,
    members: Vec<Member>,
}

struct Member {
    place: Place,
    margin: usize,
    link: Link,
    inputs: Vec<usize>,
}

/// A margin's value and difference quotients at a point.
pub(crate) struct Tangent<'a> {
    pub(crate) place: Place,
    pub(crate) point: &'a [f64],
    pub(crate) value: f64,
    pub(crate) quotients: Vec<f64>,
}

impl Stencil {
    /// Puts each face in the first stencil whose centre is within `leeway` of its anchor. `None` if
    /// the stencils would take more than `calls`.
    pub(crate) fn gather<'a>(
        faces: impl Iterator<Item = (Place, &'a Face)>,
        leeway: f64,
        calls: usize,
    ) -> Option<Vec<Self>> {
        let (mut stencils, mut least_calls) = (Vec::<Self>::new(), 0);
        for (place, face) in faces {
            let dim = face.anchor.len();
            let inputs: Vec<usize> = match dim <= FEW_INPUTS {
                true => (0..dim).collect(),
                false => face.model.inputs().to_vec(),
            };
            let is_near = |stencil: &Self| {
                let gaps = inputs
                    .iter()
                    .filter_map(|&input| Some(stencil.centre[input]? - face.anchor[input]));
                gaps.map(|gap| gap * gap).sum::<f64>() <= leeway * leeway
            };
            let chosen = stencils.iter().position(is_near).unwrap_or(stencils.len());
            if chosen == stencils.len() {
                least_calls += 1 + inputs.len();
                if least_calls > calls {
                    return None;
                }
                stencils.push(Self {
                    centre: vec![None; dim],
                    members: Vec::new(),
                });
            }
            for &input in &inputs {
                stencils[chosen].centre[input].get_or_insert(face.anchor[input]);
            }
            stencils[chosen].members.push(Member {
                place,
                margin: face.margin,
                link: face.model.link,
                inputs,
            });
        }
        (stencils.iter().map(Self::calls).sum::<usize>() <= calls).then_some(stencils)
    }

    /// For each input, the point that moves it, counted from 1; or 0 if none does.
    fn turns(&self) -> Vec<usize> {
        let mut users = vec![Vec::new(); self.centre.len()];
        for (member, Member { inputs, .. }) in self.members.iter().enumerate() {
            inputs.iter().for_each(|&input| users[input].push(member));
        }
        let mut last_turns = vec![0; self.members.len()];
        let turn = |users: &Vec<usize>| {
            let turn = users
                .iter()
                .map(|&user| last_turns[user] + 1)
                .max()
                .unwrap_or(0);
            users.iter().for_each(|&user| last_turns[user] = turn);
            turn
        };
        users.iter().map(turn).collect()
    }

    pub(crate) fn calls(&self) -> usize {
        1 + self.turns().into_iter().max().unwrap_or(0)
    }

    /// Evaluates the stencils in shared batches, and calls `visit` for each member. Says whether
    /// every margin had a value.
    pub(crate) fn evaluate(
        stencils: &[Self],
        run: &mut Run<'_>,
        step: f64,
        mut visit: impl FnMut(Tangent<'_>),
    ) -> Result<bool, Error> {
        let dim = run.limit_state().dim();
        let turns: Vec<Vec<usize>> = stencils.iter().map(Self::turns).collect();
        let wanted: Vec<(usize, usize)> = (stencils.iter().enumerate())
            .flat_map(|(k, stencil)| (0..stencil.calls()).map(move |turn| (k, turn)))
            .collect();
        let centres: Vec<Vec<f64>> = (stencils.iter())
            .map(|stencil| stencil.centre.iter().map(|x| x.unwrap_or(0.0)).collect())
            .collect();
        // By stencil and turn: each member's margin.
        let mut found = vec![Vec::<Vec<f64>>::new(); stencils.len()];
        for wanted in wanted.chunks(batch_size(run)) {
            let mut points = Points::zeros(dim, wanted.len());
            for (point, &(k, turn)) in points.iter_mut().zip(wanted) {
                for ((x, centre), own_turn) in point.iter_mut().zip(&centres[k]).zip(&turns[k]) {
                    *x = centre
                        + if turn > 0 && *own_turn == turn {
                            step
                        } else {
                            0.0
                        };
                }
            }
            let Some(margins) = margins_at(run, points.batch())? else {
                return Ok(false);
            };
            for (margins, &(k, _)) in margins.iter().zip(wanted) {
                found[k].push(
                    stencils[k]
                        .members
                        .iter()
                        .map(|member| member.link.apply(margins[member.margin]))
                        .collect(),
                );
            }
        }
        for (k, stencil) in stencils.iter().enumerate() {
            for (member, Member { place, inputs, .. }) in stencil.members.iter().enumerate() {
                let (value, mut quotients) = (found[k][0][member], vec![0.0; dim]);
                for &input in inputs {
                    quotients[input] = (found[k][turns[k][input]][member] - value) / step;
                }
                visit(Tangent {
                    place: *place,
                    point: &centres[k],
                    value,
                    quotients,
                });
            }
        }
        Ok(true)
    }
}
