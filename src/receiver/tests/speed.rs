use super::{Bench, NOTHING, Wire};
use crate::receiver::PositionFiles;
use crate::sim::{BAUD_RATES, Options};

fn bench_at(baud: u32, flags: &[&str]) -> Bench {
    Bench::on(
        Wire::new(Options {
            baud,
            ..Options::default()
        }),
        PositionFiles::default(),
        flags,
    )
}

#[test]
fn any_speed_is_found_and_left_as_it_is() {
    for baud in BAUD_RATES {
        let mut bench = bench_at(baud, &[]);
        assert_eq!(bench.run(15), NOTHING);
        assert_eq!(bench.wire.baud, baud);

        let mut mute = bench_at(baud, &[]);
        mute.event("sentences-off").run(40);
        assert_eq!(mute.wire.baud, baud);
        assert!(mute.wire.sentence("PERDCRW").contains("TPS1"));
    }
}

#[test]
fn the_configured_speed_comes_back_after_a_power_loss() {
    for trouble in ["obey", "lose-ack=UART1"] {
        let mut bench = bench_at(115_200, &["--baud=115200"]);
        bench.run(10);
        for _ in 0..5 {
            let sent = bench.event(trouble).event("power-loss").run(25);
            assert!(sent.contains(&"PERDCFG,UART1,115200".into()), "{sent:?}");
            assert_eq!(
                (bench.wire.baud, bench.wire.receiver.baud()),
                (115_200, 115_200)
            );
            assert!(bench.serves_every_second());
        }
        assert_eq!(bench.warnings, NOTHING);
    }
}

#[test]
fn a_line_is_slowed_only_once_the_burst_fits() {
    let mut bench = bench_at(38400, &["--baud=9600"]);
    assert_eq!(
        bench.run(40),
        [
            "PERDCFG,NMEAOUT,GSV,0",
            "PERDCFG,NMEAOUT,GSA,0",
            "PERDCFG,UART1,9600"
        ]
    );
    assert!(bench.wire.second().1.len() < 600);

    let mut bench = bench_at(38400, &["--baud=9600"]);
    bench.event("refuse=NMEAOUT").run(100);
    assert_eq!(bench.wire.receiver.baud(), 38400);
    assert!(bench.serves_every_second());
}

#[test]
fn a_speed_that_cannot_be_set_does_not_stop_service() {
    for transmits in [true, false] {
        let mut bench = bench_at(38400, &["--baud=115200"]);
        bench.wire.transmits = transmits;
        assert_eq!(bench.event("refuse=UART1").run(600).len(), 3);
        assert_eq!(bench.report().failed_settings, ["baud"]);
        assert!(bench.samples > 590);
    }
}

#[test]
fn an_operators_change_of_speed_is_followed_and_stands() {
    let mut bench = bench_at(115_200, &["--baud=115200"]);
    bench.run(10);
    for baud in [57600, 38400] {
        let (command, before) = (format!("PERDCFG,UART1,{baud}"), bench.samples);
        assert_eq!(bench.client(&command).run(100), [command]);
        assert_eq!(bench.wire.baud, baud);
        assert!(bench.samples - before >= 95);
    }
}

#[test]
fn a_dead_line_is_probed_rarely_and_service_resumes_whenever_it_returns() {
    for seconds in [1, 5, 20, 31, 36, 41, 3600] {
        let mut bench = Bench::new(&[]);
        bench.run(10);
        bench.event("silent=on");
        (0..seconds).for_each(|_| bench.second());
        assert!(bench.wire.sent.len() <= 16 + seconds / 10);
        assert_eq!(bench.event("silent=off").run(8), NOTHING, "{seconds}");
        assert!(bench.serves_every_second(), "{seconds}");
    }
}
