//! Why a second has no sample, and what an operator should know while there are samples.

/// Declares an enum whose values each have a stable name, a meaning and a remedy.
macro_rules! explained {
    ($(#[$doc:meta])* $type:ident { $($variant:ident $name:literal $meaning:literal $remedy:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum $type { $($variant),* }

        impl $type {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name in logs, JSON and metrics.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            pub fn meaning(self) -> &'static str {
                match self { $(Self::$variant => $meaning),* }
            }

            pub fn remedy(self) -> &'static str {
                match self { $(Self::$variant => $remedy),* }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                write!(f, "{}: {}. {}.", self.name(), self.meaning(), self.remedy())
            }
        }
    };
}

explained! {
    /// Every second ends in a sample or in one of these.
    Reason {
        NoPort "no-port"
            "the serial port is not open"
            "Check `device` and the cable; `gt87 doctor` names whatever holds the port",
        NoData "no-data"
            "the serial port is silent"
            "Check the receiver's power and TX wire, and that no serial console, gpsd or ModemManager reads the port",
        Garbled "garbled"
            "bytes arrive, but no valid sentence"
            "Check `baud`, and that no serial console, gpsd or ModemManager uses the port",
        MotorolaBinary "motorola-binary"
            "the receiver sends Motorola binary messages, not NMEA sentences"
            "Switch it back to NMEA with Motorola's `@@Ci` command, as the manual's troubleshooting page shows; gt87 cannot drive a receiver made by Motorola",
        OtherReceiver "other-receiver"
            "the receiver on this port is not a GT-87: it sends another model's own messages, and no TPS1"
            "Set `device` to the GT-87's port; for other receivers use gpsd",
        NoTps1 "no-tps1"
            "sentences arrive, but not Furuno's TPS1, and RMC or ZDA alone cannot be trusted for the time"
            "On a GT-87 the daemon or `gt87 receiver apply` switches it on, through the wire to its RXD pin; if that gets no answer, `device` may name another make of receiver, which needs gpsd",
        DamagedBurst "damaged-burst"
            "a sentence needed for this second was damaged or lost"
            "If it recurs, check the wiring, and that no serial console, gpsd or ModemManager reads the port",
        LateBurst "late-burst"
            "no burst began soon enough after the previous pulse"
            "Find what delays the serial link or the host, and check that `pps`, if set, is this receiver's pulse; for a slow link raise `burst-window`",
        Backlog "backlog"
            "several seconds of serial data arrived at once"
            "If it recurs, find what stalls the host or the serial link",
        Overrun "overrun"
            "the burst does not fit into one second"
            "Raise the speed with `gt87 receiver set-baud`, or switch sentences off",
        NoTime "no-time"
            "the receiver has no time from satellites yet"
            "Wait a few minutes; if it lasts, check the antenna and its view of the sky",
        LeapUnconfirmed "leap-unconfirmed"
            "the receiver has not confirmed the leap second count"
            "Wait up to 13 minutes after the first fix, or set `fast-start`",
        AlignmentUnknown "alignment-unknown"
            "the receiver may be reporting GPS time, not UTC"
            "Let the daemon set the receiver up; on a receive-only line set `read-only` and `time-align`",
        ZdaMismatch "zda-mismatch"
            "ZDA and TPS1 name different seconds"
            "If it lasts, use `time-align = \"utc-usno\"` and report it with a trace",
        DateTooEarly "date-too-early"
            "the receiver's date is before `not-before`"
            "After a week rollover run `gt87 receiver set-date now`; for an old recording lower `not-before`",
        DateTooLate "date-too-late"
            "the receiver's date is past 2099, which it cannot count to"
            "Run `gt87 receiver set-date now`; if the date comes back, look for a false signal",
        NoFix "no-fix"
            "the receiver has no fix"
            "Check the antenna, its cable and its view of the sky; `holdover` bridges short losses",
        PulseOnRtc "pulse-on-rtc"
            "the pulse follows the receiver's own clock, not the satellites"
            "Wait a minute after the first fix; if it lasts, check the antenna",
        WrongPosition "wrong-position"
            "the receiver holds a position so far from the stored one that its time can be off by more than `max-inaccuracy`"
            "If the antenna has moved or you are unsure, run `gt87 survey --force`; if the stored position is right, run `gt87 survey --replace --hold` with the path of position.json in the state directory",
        TraimAlarm "traim-alarm"
            "the satellites disagree about the time (TRAIM alarm)"
            "Look for interference or reflections; survey again if the antenna has moved",
        PoorAccuracy "poor-accuracy"
            "the receiver's estimated accuracy is past `max-inaccuracy`"
            "Improve the antenna's view; survey again if it has moved",
        GclkUnsteady "gclk-unsteady"
            "the GCLK pulse has not settled"
            "Wait two minutes after the first fix, or use the LEGACY pulse",
        Spoofing "spoofing"
            "the receiver reports that its satellite signals are spoofed"
            "Look for a GNSS repeater or simulator near the antenna, and keep other time sources until the report ends",
        NoTps4 "no-tps4"
            "this model's oscillator cannot be judged without a TPS4 sentence in every second"
            "The daemon or `gt87 receiver apply` switches it on; on a receive-only line, send PERDAPI,CROUT,Z,1 some other way",
        OscillatorFault "oscillator-fault"
            "the receiver's oscillator has no output, or cannot be steered"
            "Check its power supply and its temperature; if it lasts, the unit needs repair",
        ExternalPulse "external-pulse"
            "the receiver's oscillator follows an external pulse, not the satellites"
            "Take away the pulse at its external input, or switch that input off with Furuno's EXTSYNC command",
        OscillatorWarmUp "oscillator-warm-up"
            "the receiver's oscillator is warming up"
            "Wait some minutes after switching it on; if it lasts, check the antenna and the power supply",
        OscillatorPullIn "oscillator-pull-in"
            "the receiver's oscillator is still being pulled towards the satellites' time"
            "Wait some minutes; if it lasts, check the antenna's view of the sky",
        OscillatorCoarseLock "oscillator-coarse-lock"
            "the receiver's oscillator is only coarsely locked, and its pulse is not within `max-inaccuracy`"
            "Wait for fine lock, or raise `max-inaccuracy`",
        OscillatorPulseError "oscillator-pulse-error"
            "the receiver measures its own pulse to be further from the satellites' time than `max-inaccuracy`"
            "Wait for it to steer back; if it recurs, check the antenna's view, and shield the unit from draughts",
        OscillatorHoldover "oscillator-holdover"
            "the receiver's oscillator is in holdover, and runs without the satellites"
            "Check the antenna and its cable; `holdover` says for how long such a pulse may be served",
        OscillatorOutOfHoldover "oscillator-out-of-holdover"
            "the receiver's oscillator runs free, and no longer vouches for its pulse"
            "Check the antenna and its cable, and then wait for it to lock again",
        PulseOff "pulse-off"
            "the receiver says that its pulse is off"
            "Run `gt87 receiver show` to see the pulse mode and its threshold",
        PulseEveryTwoSeconds "pulse-every-two-seconds"
            "the receiver pulses only every other second"
            "Run `gt87 receiver apply` to get a pulse each second",
        NoPpsDevice "no-pps-device"
            "the pulse source is not open"
            "Check `pps`, and the device's permissions",
        NoPulse "no-pulse"
            "no pulse arrived"
            "Check the pulse wire, and that `pps` names the device it is wired to",
        StrayPulses "stray-pulses"
            "edges arrive that cannot be told from the pulse, or not one second apart"
            "Check the pulse wire and its ground; for a USB adapter raise `pulse-tolerance`",
        WrongEdge "wrong-edge"
            "the captured edge is the end of the pulse, not its start"
            "Set `pps-edge` to the other edge, or change the edge that the GPIO captures",
        EdgeUnknown "edge-unknown"
            "both edges are captured, but not the pulse's width apart"
            "Set `pps-edge` to the edge that starts the pulse",
        LatePulse "late-pulse"
            "the pulse was read too long after it came"
            "If it recurs, find what stalls the host",
        HostStalled "host-stalled"
            "the host stalled, so gt87 could not read the port and the pulse in time"
            "If it recurs, look for heavy load, swapping, a CPU limit or a paused virtual machine",
        ClockStepped "clock-stepped"
            "the system clock was stepped, so the pulse's stamp may be out of date"
            "Nothing to do: service resumes with the next pulse",
        Locking "locking"
            "waiting for three seconds in a row to agree"
            "Nothing to do",
        LabelJump "label-jump"
            "the receiver's time jumped against elapsed time"
            "Compare with another clock (`gt87 doctor --ntp-server NAME`); if the receiver is right, restart gt87",
        TimeSlip "time-slip"
            "the receiver's second has slipped or drifted against elapsed time"
            "Wait, or compare with another clock (`gt87 doctor --ntp-server NAME`); if the receiver is right, restart gt87, and raise `wander` if it recurs",
        WitnessVeto "witness-veto"
            "most of the witnesses disagree with the receiver's time"
            "Compare the answers in `gt87 status`; if the witnesses are wrong, name others with `witness`",
        WitnessOneSecondOff "witness-one-second-off"
            "the receiver is exactly one second from the witnesses, so `labels` is probably wrong"
            "If `gt87 status` shows the receiver behind, set `labels` to \"previous\"; if ahead, to \"next\"",
        HostOneSecondOff "host-one-second-off"
            "the host's clock is synchronised and exactly one second from the receiver, so `labels` may be wrong; but a host that gpsd fed from this receiver is itself a second fast"
            "Find out which is right with `gt87 doctor --ntp-server NAME`, then set `labels`, or name a `witness`",
        NoWitness "no-witness"
            "no witness has vouched for the receiver's time yet"
            "Wait 10 s; with `require-witness`, check the network and the servers named by `witness`",
        LeapSecond "leap-second"
            "this second is a leap second, which consumers cannot name"
            "Nothing to do",
        LeapNotApplied "leap-not-applied"
            "the receiver's time contradicts the leap second that it announced"
            "Wait for it to catch up, or run `gt87 receiver restart cold`; if there was no leap second, restart gt87",
        LeapCountRefused "leap-count-refused"
            "the receiver's leap second count is not one that leap seconds could have led to"
            "Run `gt87 receiver restart cold`; if the receiver's time is right, name a `witness` and reload gt87",
        LeapChanging "leap-changing"
            "the receiver's leap second data has just changed"
            "Nothing to do: it is believed after three seconds",
    }
}

explained! {
    /// A condition that does not stop service but deserves attention.
    Warning {
        WholeSecondOff "whole-second-off"
            "at the first sample, the host's clock differed from the receiver by a whole second"
            "If the host was synchronised, check `labels` with `gt87 doctor --ntp-server NAME`",
        RolledOver "rolled-over"
            "the receiver's date has rolled over, so 1024 weeks are added to it"
            "Run `gt87 receiver set-date now`",
        JumpAccepted "jump-accepted"
            "the receiver's time jumped, and `accept-jump-after` let it through"
            "Compare with another clock (`gt87 doctor --ntp-server NAME`)",
        DisputeOutgrown "dispute-outgrown"
            "the receiver disagreed with elapsed time, and is served again only because the bound has grown"
            "Compare with another clock (`gt87 doctor --ntp-server NAME`), or name a `witness`",
        PulseStepped "pulse-stepped"
            "the pulse has stepped by much more than its usual scatter, though not enough to be withheld"
            "If the cable delay, alignment and position were not changed, compare with another clock",
        WitnessesSilent "witnesses-silent"
            "no witness has answered lately, so nothing checks the receiver's time"
            "Check the network and the servers named by `witness`",
        Holdover "holdover"
            "the pulse is served without satellites, as `holdover` allows"
            "Check the antenna",
        SatellitesLost "satellites-lost"
            "the receiver uses no satellites, though it still reports a fix"
            "Check the antenna and its cable",
        AntennaOpen "antenna-open"
            "the receiver finds that its antenna draws no current"
            "Check the antenna's cable; behind a splitter that blocks direct current, this is normal",
        AntennaShort "antenna-short"
            "the receiver finds a short circuit at its antenna"
            "Check the antenna's cable and connectors, also for water",
        UnknownModel "unknown-model"
            "the receiver names a model that gt87 does not know, so its own alarms may go unseen, and it is sent only the settings that you name"
            "Check the second with `gt87 doctor --ntp-server NAME --report`, and send us that report; set `model` if it works as a known one does",
        WrongModel "wrong-model"
            "the receiver shows that it is not the model that `model` names"
            "Correct or remove `model`, and restart gt87: until then the true model's guards, such as that against spoofing, may be off",
        NoSawtooth "no-sawtooth"
            "`sawtooth` only delays the samples, since this model reports no sawtooth value"
            "Remove `sawtooth`",
        NarrowPulse "narrow-pulse"
            "with a pulse this narrow, capturing the wrong edge cannot be detected"
            "Make the pulse at least 100 ms wide, or capture both edges",
        BlindGuards "blind-guards"
            "RMC, TPS2 or TPS3 is off, so a lost fix, poor accuracy or a TRAIM alarm may go unseen"
            "Run `gt87 receiver apply` to switch them on",
        NoLeapTable "no-leap-table"
            "`fast-start` has no leap table that is whole and unexpired, so a cold start waits for the satellites' data"
            "Update the tzdata package, or point `leap-file` at a current leap-seconds.list",
    }
}
