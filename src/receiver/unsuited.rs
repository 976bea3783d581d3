//! The named settings that a model does not have. They are left out, so that the others get through.

use super::{Caution, Frequency, Topic, Wanted};
use crate::esip::{Alignment, Model, PpsMode, Query};

impl Wanted {
    pub fn suited_to(self, model: Model) -> Self {
        self.split(model, |_| {})
    }

    pub fn unsuited(self, model: Model) -> Vec<Caution> {
        let mut cautions = Vec::new();
        self.split(model, |(key, lack)| {
            cautions.push(Topic::SettingIgnored.caution(
                format!("`{key}` is not sent: the {model} has no {lack}"),
                "Change or remove it; if the receiver is another model, set `model`",
            ))
        });
        cautions
    }

    /// Tells `left_out` each key, and what the model lacks for it.
    fn split(mut self, model: Model, mut left_out: impl FnMut((&str, &str))) -> Self {
        let has_shape = model.frequency_query() == Query::Freq;
        let is_too_low = |it: &mut Frequency| matches!(*it, Frequency::Hertz(hertz) if hertz < model.lowest_hertz);
        let lacks_alignment = !model.alignments.contains(&self.alignment);
        if lacks_alignment {
            (self.alignment, self.names_alignment) = (Alignment::UtcUsno, false);
        }
        let is_by_accuracy =
            |mode: &mut _| *mode == PpsMode::WithAccuracy && !model.has_pulse_options;
        let all = [
            lacks_alignment.then_some(("time-align", "such alignment")),
            (self.pulse_mode.take_if(is_by_accuracy)).map(|_| ("pulse-mode", "accuracy threshold")),
            (self
                .pulse_threshold_ns
                .take_if(|_| !model.has_pulse_options))
            .map(|_| ("pulse-threshold", "accuracy threshold")),
            (self
                .pulse_type
                .take_if(|it| !model.pulse_types.contains(it)))
            .map(|_| ("pulse-type", "such pulse")),
            (self
                .satellite_mask
                .take_if(|it| it.galileo != 0 && !model.has_galileo))
            .map(|_| ("satellite-mask", "Galileo")),
            (self.frequency.take_if(is_too_low)).map(|_| ("frequency", "frequency so low")),
            (self.frequency_duty.take_if(|_| !has_shape))
                .map(|_| ("frequency-duty", "such setting")),
            (self.frequency_phase.take_if(|_| !has_shape))
                .map(|_| ("frequency-phase", "such setting")),
        ];
        all.into_iter().flatten().for_each(&mut left_out);
        self
    }
}
