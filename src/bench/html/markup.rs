//! What the page and its chart both write.

use crate::bench::results::Results;

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

pub fn class(results: &Results, index: usize) -> &'static str {
    match results.results[index].pareto {
        _ if results.recommendation.result == Some(index) => "chosen",
        true => "front",
        false => "behind",
    }
}
