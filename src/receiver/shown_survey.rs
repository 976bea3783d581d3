//! TPS3, read as its model means it.

use crate::esip::{Model, Tps3};

#[derive(Clone, Debug)]
pub struct ShownSurvey {
    tps3: Tps3,
    /// `None` where the model has another figure in the place of sigma.
    pub spread_m: Option<u32>,
}

impl ShownSurvey {
    pub fn new(tps3: Tps3, model: Model) -> Self {
        let spread_m = model.spread_m(&tps3);
        Self { tps3, spread_m }
    }
}

impl std::ops::Deref for ShownSurvey {
    type Target = Tps3;

    fn deref(&self) -> &Tps3 {
        &self.tps3
    }
}
