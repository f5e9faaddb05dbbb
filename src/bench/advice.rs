//! Which technique is worth its cost.

use super::results::{Recommendation, Results, Row, figure};

/// A technique is as good as the best if it closes this fraction of the gap from the worst to the best.
const NEARLY_ALL: f64 = 0.9;
/// Or, on a budget, this fraction.
const MUCH: f64 = 0.33;

pub fn add(results: &mut Results, has_relief: bool) {
    let points: Vec<_> = results.results.iter().map(|row| (row.gpu_ms.median, row.error.image_percent)).collect();
    for (row, &(cost, error)) in results.results.iter_mut().zip(&points) {
        row.pareto = !points.iter().any(|&other| other.0 <= cost && other.1 <= error && other != (cost, error));
    }
    results.recommendation = match recommend(&results.results).filter(|_| has_relief) {
        Some(recommendation) => recommendation,
        None => Recommendation {
            result: None,
            text: "No material here has a height map, so there is no relief to compare. Give one with --height.".into(),
        },
    };
}

fn recommend(rows: &[Row]) -> Option<Recommendation> {
    let errors = || rows.iter().map(|row| row.error.image_percent);
    let (best, worst) = (errors().reduce(f64::min)?, errors().reduce(f64::max)?);
    let cheapest = |fraction: f64| {
        let good_enough = (0..rows.len())
            .filter(|&index| rows[index].error.image_percent <= best + (1.0 - fraction) * (worst - best));
        good_enough.min_by(|&a, &b| rows[a].gpu_ms.median.total_cmp(&rows[b].gpu_ms.median))
    };
    let describe = |index: usize| {
        let row = &rows[index];
        format!(
            "{} ({} ms, image error {}%, UV error {} texels)",
            row.label(),
            figure(row.gpu_ms.median),
            figure(row.error.image_percent),
            figure(row.error.uv_texels)
        )
    };
    let (chosen, budget) = (cheapest(NEARLY_ALL)?, cheapest(MUCH)?);
    let mut text = format!(
        "Use {}: it is the cheapest that comes close to the best image error, {}%.",
        describe(chosen),
        figure(best)
    );
    if budget != chosen {
        text += &format!(" On a tighter budget, use {}.", describe(budget));
    }
    let outline = |index: usize| rows[index].error.silhouette_percent;
    let sharpest = (0..rows.len()).min_by(|&a, &b| outline(a).total_cmp(&outline(b)))?;
    if outline(chosen) > 2.0 * outline(sharpest) + 0.1 {
        text += &format!(
            " Where outlines show, {} gets {}% of pixels wrong against {}%.",
            rows[sharpest].label(),
            figure(outline(sharpest)),
            figure(outline(chosen))
        );
    }
    Some(Recommendation { result: Some(chosen), text })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cheapest_of_the_nearly_best_is_recommended() {
        let row = |(technique, cost, error): (&str, f64, f64)| {
            let mut row = Row { technique: technique.into(), ..Row::default() };
            (row.gpu_ms.median, row.error.image_percent) = (cost, error);
            row
        };
        let rows = [
            ("flat", 1.0, 11.0),
            ("parallax", 2.0, 6.0),
            ("slow", 5.0, 7.0),
            ("relief", 4.0, 1.5),
            ("tessellation", 9.0, 1.0),
        ];
        let mut results = Results { results: rows.map(row).into(), ..Results::default() };
        add(&mut results, true);
        assert_eq!(Vec::from_iter(results.results.iter().map(|row| row.pareto)), [true, true, false, true, true]);
        assert_eq!(results.recommendation.result, Some(3));
        assert!(results.recommendation.text.contains("budget, use parallax"));
    }
}
