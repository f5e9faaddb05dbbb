//! Which technique is worth its cost.
//!
//! Errors repeat exactly from run to run, and times do not. So the errors alone say which results look good enough, and
//! times only choose among those: in pairs from the same round, and with more rounds where the noise leaves a doubt.

use super::results::{Recommendation, Row, figure};
use super::statistics::{Statistics, least_change, noise, noise_of_median};

/// A result looks good enough if it closes this fraction of the gap from the worst error to the least.
const NEARLY_ALL: f64 = 0.9;
/// Two results tie unless one takes this many times as long. Less would not hold on the next device.
const CLEARLY_DEARER: f64 = 1.15;

/// What a recommendation is for. Each has its own views, which give both the cost and the error.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Surfaces,
    Outlines,
}

/// The results that one recommendation chooses from.
pub struct Contest {
    pub purpose: Purpose,
    pub labels: Vec<String>,
    /// Whether each draws a true outline, and not its polygon's.
    pub displaces: Vec<bool>,
    pub errors: Vec<f64>,
    /// For each round, each result's milliseconds if it took part.
    pub rounds: Vec<Vec<Option<f64>>>,
    /// In milliseconds.
    pub budget: Option<f64>,
}

/// A median, and three of its standard errors.
struct Estimate {
    median: f64,
    noise: f64,
}

impl Estimate {
    fn of(samples: Vec<f64>) -> Self {
        let count = samples.len() as u32;
        let statistics = Statistics::of(samples.into_iter());
        Self { median: statistics.median, noise: noise_of_median(statistics, count) }
    }

    fn is_within_noise_of(&self, value: f64) -> bool {
        (self.median - value).abs() < self.noise
    }
}

impl Contest {
    fn all(&self) -> std::ops::Range<usize> {
        0..self.errors.len()
    }

    fn time(&self, result: usize) -> Estimate {
        Estimate::of(self.rounds.iter().filter_map(|round| round[result]).collect())
    }

    /// How many times as long one result takes as another. A slow spell of the machine cancels within a round.
    fn time_over(&self, result: usize, other: usize) -> Estimate {
        Estimate::of(self.rounds.iter().filter_map(|round| Some(round[result]? / round[other]?.max(1e-9))).collect())
    }

    /// Those that look as good as is asked for: nearly as the best, or as the best that fits the budget.
    fn contenders(&self) -> Vec<usize> {
        let fits = |&result: &usize| self.budget.is_none_or(|budget| self.time(result).median <= budget);
        let least = self.all().filter(fits).map(|result| self.errors[result]).fold(f64::INFINITY, f64::min);
        let worst = self.errors.iter().copied().fold(0.0, f64::max);
        let allowed_excess =
            if self.budget.is_some() { least_change(least) } else { (1.0 - NEARLY_ALL) * (worst - least) };
        self.all().filter(fits).filter(|&result| self.errors[result] <= least + allowed_excess).collect()
    }

    fn cheapest(&self, among: impl IntoIterator<Item = usize>) -> Option<usize> {
        // One is the cheaper if the ratio of their times is under 1.
        among.into_iter().min_by(|&one, &other| self.time_over(one, other).median.total_cmp(&1.0))
    }

    /// The results whose times are too noisy for the recommendation to hold. They need more rounds.
    pub fn undecided(&self) -> Vec<usize> {
        let contenders = self.contenders();
        let leader = self.cheapest(contenders.iter().copied());
        let may_tie = |result: usize| {
            contenders.contains(&result)
                && leader.is_some_and(|leader| self.time_over(result, leader).is_within_noise_of(CLEARLY_DEARER))
        };
        let may_fit = |result: usize| {
            let is_as_good = leader.is_none_or(|leader| self.errors[result] <= self.errors[leader]);
            is_as_good && self.budget.is_some_and(|budget| self.time(result).is_within_noise_of(budget))
        };
        let is_any_in_doubt = self.all().any(|result| may_tie(result) || may_fit(result));
        self.all()
            .filter(|&result| may_tie(result) || may_fit(result) || (is_any_in_doubt && leader == Some(result)))
            .collect()
    }

    pub fn recommendation(&self) -> Recommendation {
        let subject = match self.purpose {
            Purpose::Surfaces => "For surfaces",
            Purpose::Outlines => "For outlines",
        };
        let contenders = self.contenders();
        let Some(leader) = self.cheapest(contenders.iter().copied()) else {
            let cheapest = self.cheapest(self.all()).map_or(String::new(), |result| self.describe(result));
            return Recommendation::none(format!("{subject}, nothing fits the budget. The cheapest is {cheapest}."));
        };
        let is_tied = |&result: &usize| self.time_over(result, leader).median < CLEARLY_DEARER;
        let mut ties: Vec<_> = contenders.into_iter().filter(is_tied).collect();
        // Errors do not change from run to run, so they break a tie the same way each time.
        ties.sort_by(|&one, &other| self.errors[one].total_cmp(&self.errors[other]));
        let chosen = ties.remove(0);
        if self.purpose == Purpose::Outlines && !self.displaces[chosen] {
            let among = if self.budget.is_some() { "that fits the budget" } else { "that was measured" };
            return Recommendation::none(format!(
                "{subject}, no technique {among} is clearly truer than the polygon's own."
            ));
        }

        let reason = match self.budget {
            Some(budget) => format!("nothing that fits {} ms is clearly truer", figure(budget)),
            None => {
                let least = self.errors.iter().copied().fold(f64::INFINITY, f64::min);
                format!(
                    "it is the cheapest that looks nearly as true as the best, which has {}",
                    self.describe_error(least)
                )
            }
        };
        let mut text = format!("{subject}, use {}: {reason}.", self.describe(chosen));
        if !ties.is_empty() {
            let others: Vec<_> = ties.iter().map(|&result| self.describe(result)).collect();
            text += &format!(" It ties with {}.", others.join(" and "));
        }
        Recommendation { result: Some(chosen), text, ties }
    }

    fn describe(&self, result: usize) -> String {
        let time = figure(self.time(result).median);
        format!("{} ({time} ms, {})", self.labels[result], self.describe_error(self.errors[result]))
    }

    fn describe_error(&self, error: f64) -> String {
        match self.purpose {
            Purpose::Surfaces => format!("error on surfaces {}", figure(error)),
            Purpose::Outlines => format!("{}% of pixels wrong", figure(error)),
        }
    }
}

/// Marks the rows of the Pareto front: from the cheapest, each clearly dearer and clearly truer than the one before.
pub fn mark_pareto_front(rows: &mut [Row], frames: u32) {
    let mut order = Vec::from_iter(0..rows.len());
    order.sort_by(|&a, &b| rows[a].gpu_ms.median.total_cmp(&rows[b].gpu_ms.median));
    let mut front = Vec::<usize>::new();
    for index in order {
        let time = rows[index].gpu_ms;
        let error = rows[index].error.ranked();
        if front.last().is_none_or(|&last| error + least_change(error) < rows[last].error.ranked()) {
            let is_clearly_cheaper =
                |other: Statistics| other.median + noise([(other, frames), (time, frames)]) < time.median;
            front.retain(|&other| is_clearly_cheaper(rows[other].gpu_ms));
            front.push(index);
        }
    }
    front.into_iter().for_each(|index| rows[index].pareto = true);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each with its cost and its error.
    const RESULTS: [(&str, f64, f64); 7] = [
        ("flat", 1.0, 11.0),
        ("parallax", 2.0, 6.0),
        ("slow", 5.0, 7.0),
        ("relief", 4.0, 1.5),
        ("tessellation", 9.0, 1.0),
        ("cheaper by noise", 1.9, 9.0),
        ("truer by noise", 20.0, 0.99),
    ];

    /// In every other round the machine is twice as slow, and each time has its own `jitter` as well.
    fn contest(results: &[(&str, f64, f64)], jitter: f64, budget: Option<f64>) -> Contest {
        let round = |number: usize| {
            let slowness = if budget.is_none() && number % 2 == 1 { 2.0 } else { 1.0 };
            let time = |(index, result): (usize, &(_, f64, _))| {
                Some(result.1 * slowness * (1.0 + jitter * ((7 * number * (index + 1)) as f64).sin()))
            };
            results.iter().enumerate().map(time).collect()
        };
        Contest {
            purpose: Purpose::Surfaces,
            labels: results.iter().map(|result| result.0.into()).collect(),
            displaces: results.iter().map(|result| result.0 == "tessellation").collect(),
            errors: results.iter().map(|result| result.2).collect(),
            rounds: (0..7).map(round).collect(),
            budget,
        }
    }

    #[test]
    fn the_front_leaves_out_what_is_better_only_by_noise() {
        let row = |(technique, cost, error): (&str, f64, f64)| {
            let mut row = Row { technique: technique.into(), ..Row::default() };
            (row.gpu_ms.median, row.gpu_ms.spread, row.error.appearance) = (cost, 0.05, Some(error));
            row
        };
        let mut rows = RESULTS.map(row);
        mark_pareto_front(&mut rows, 4);
        assert_eq!(rows.map(|row| row.pareto), [true, true, false, true, true, false, false]);
    }

    #[test]
    fn the_cheapest_of_the_nearly_best_is_recommended_however_the_machine_drifts() {
        let contest = contest(&RESULTS, 0.02, None);
        assert_eq!((contest.recommendation().result, contest.undecided()), (Some(3), Vec::new()));
    }

    #[test]
    fn a_tie_goes_to_the_truer_whichever_was_timed_cheaper() {
        for cost in [3.8, 4.2] {
            let found = contest(&[RESULTS[0], ("near", cost, 1.6), RESULTS[3]], 0.01, None).recommendation();
            assert_eq!((found.result, found.ties), (Some(2), vec![1]));
            assert!(found.text.contains("It ties with near"), "{}", found.text);
        }
    }

    #[test]
    fn only_the_results_in_doubt_are_measured_longer() {
        let results = [RESULTS[0], RESULTS[3], ("near", 4.6, 1.4), ("dear", 40.0, 1.0)];
        assert_eq!(contest(&results, 0.2, None).undecided(), [1, 2]);
        assert_eq!(contest(&RESULTS, 0.1, Some(9.0)).undecided().last(), Some(&4));
    }

    #[test]
    fn an_outline_is_recommended_only_from_a_technique_that_changes_it() {
        let within =
            |budget| Contest { purpose: Purpose::Outlines, ..contest(&RESULTS, 0.01, Some(budget)) }.recommendation();
        assert_eq!([within(6.0).result, within(10.0).result], [None, Some(4)]);
    }

    #[test]
    fn a_budget_gets_the_best_look_that_fits_it() {
        let within = |budget| contest(&RESULTS, 0.01, Some(budget)).recommendation();
        assert_eq!([1.5, 3.0, 6.0, 99.0].map(|budget| within(budget).result), [0, 1, 3, 4].map(Some));
        let Recommendation { result, text, .. } = within(0.5);
        assert!(result.is_none() && text.contains("nothing fits the budget. The cheapest is flat"), "{text}");
    }
}
