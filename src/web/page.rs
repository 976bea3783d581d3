//! The page's frame. `page.js` keeps what is in it up to date.

use super::past::PERIODS;
use maud::{DOCTYPE, PreEscaped, html};

/// `period` is a place in `PERIODS`.
pub fn page(now: &str, period: usize, is_simulated: bool) -> String {
    let past = format!("past.html?period={}", PERIODS[period].0);
    let html = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "gt87" }
                link rel="icon" href="icon.svg";
                link rel="stylesheet" href="page.css";
                script src="page.js" defer {}
            }
            body {
                header {
                    strong { "gt87" } " reference clock"
                    @if is_simulated { ", on a simulated receiver" }
                    a href="status.json" { "JSON" }
                }
                p #lost role="alert" hidden {
                    "This page has lost its server, so what it shows is out of date. It keeps trying."
                }
                p #announcement role="status" {}
                main {
                    div #now { (PreEscaped(now)) }
                    nav aria-label="Period" {
                        "The last"
                        @for (place, (name, _)) in PERIODS.iter().enumerate() {
                            a href={ "?period=" (name) } aria-current=[(place == period).then_some("page")] { (name) }
                        }
                    }
                    div #past .cards data-source=(past) {
                        p.faint { a href=(past) { "The history" } " is being read." }
                    }
                }
            }
        }
    };
    html.into_string()
}
