//! The ways in which a crowd can be made smaller, for shrinking.

use std::collections::BTreeSet;
use std::time::Duration;

use super::{Crowd, Deed, Manner, Step, Verb};

/// Longer gaps between steps are cut to these.
const GAPS: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(10)];

impl<V: Verb> Crowd<V> {
    /// Crowds that are each a step simpler, boldest first.
    pub(crate) fn simpler(&self) -> Vec<Self> {
        let visitors: BTreeSet<usize> = self.all_steps().map(|step| step.visitor).collect();
        let edited = |edit: &dyn Fn(&mut Vec<Step<V>>)| {
            let mut crowd = self.clone();
            [&mut crowd.soak, &mut crowd.steps].into_iter().for_each(edit);
            crowd
        };
        let mut all = vec![Self::default(), Self { soak: Vec::new(), ..self.clone() }];
        let rounds = [1, self.rounds / 2, self.rounds * 3 / 4].into_iter().filter(|it| *it > 0);
        all.extend(rounds.map(|rounds| Self { rounds, ..self.clone() }));
        all.extend(visitors.iter().map(|&gone| edited(&|it| it.retain(|it| it.visitor != gone))));
        for variants in [with_fewer_steps, with_plainer_steps] {
            all.extend(variants(&self.soak).into_iter().map(|soak| Self { soak, ..self.clone() }));
            let steps = variants(&self.steps).into_iter();
            all.extend(steps.map(|steps| Self { steps, ..self.clone() }));
        }
        all.push(edited(&|steps| {
            steps.iter_mut().for_each(|it| it.visitor = visitors.range(..it.visitor).count())
        }));
        all.retain(|it| {
            (&it.soak, &it.steps) != (&self.soak, &self.steps)
                || (it.rounds < self.rounds && !it.soak.is_empty())
        });
        all
    }
}

/// Without each half, each quarter, and so on down to each step.
fn with_fewer_steps<V: Verb>(steps: &[Step<V>]) -> Vec<Vec<Step<V>>> {
    let first = Some(steps.len().div_ceil(2)).filter(|size| *size > 0);
    let sizes = std::iter::successors(first, |size| (*size > 1).then(|| size / 2));
    let without = |size: usize| {
        let starts = (0..steps.len()).step_by(size).rev();
        starts.map(move |start| [&steps[..start], &steps[steps.len().min(start + size)..]].concat())
    };
    sizes.flat_map(without).collect()
}

fn with_plainer_steps<V: Verb>(steps: &[Step<V>]) -> Vec<Vec<Step<V>>> {
    let mut all = Vec::new();
    for (index, step) in steps.iter().enumerate() {
        let least = step.deed.least_number();
        let leaves = Manner::DEPARTURES.iter().any(|manner| step.deed == Deed::Do(*manner));
        let plainer = [
            Step { is_hasty: false, ..step.clone() },
            Step { number: least, ..step.clone() },
            Step { number: least.max(step.number / 2), ..step.clone() },
            Step { deed: if leaves { Deed::Do(Manner::Close) } else { step.deed }, ..step.clone() },
        ];
        for plainer in plainer.into_iter().filter(|it| it != step) {
            all.push([&steps[..index], &[plainer], &steps[index + 1..]].concat());
        }
        let gap = step.at - super::length(&steps[..index]);
        for excess in GAPS.iter().filter_map(|shorter| gap.checked_sub(*shorter)) {
            let mut steps = steps.to_vec();
            steps[index..].iter_mut().for_each(|step| step.at -= excess);
            all.push(steps);
        }
    }
    all.dedup();
    all
}
