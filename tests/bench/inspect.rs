//! How long `inspect` takes to draw its first screen.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;
use std::time::Instant;

use nix::pty::{Winsize, openpty};

use super::harness::{ROUNDS, Result, Score, Time, VERIFY, command, median, run};

fn first_screen(top: &Path) -> Result<f64> {
    let terminal = openpty(&Winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 }, None)?;
    let mut inspect = command(top, &["git", "trust", "inspect"])?;
    inspect.stdin(terminal.slave.try_clone()?).stdout(terminal.slave);
    let (start, mut child) = (Instant::now(), inspect.spawn()?);
    drop(inspect);
    let (mut screen, mut shown, mut piece) =
        (File::from(terminal.master), Vec::<u8>::new(), [0u8; 8192]);
    // The last word of the last line.
    while !shown.windows(4).any(|it| it == b"quit") {
        match screen.read(&mut piece)? {
            0 => return Err("inspect ended early".into()),
            count => shown.extend(&piece[..count]),
        }
    }
    let time = start.elapsed().as_secs_f64() * 1000.0;
    screen.write_all(b"q")?;
    child.wait()?;
    Ok(time)
}

pub fn measure(top: &Path, score: &mut Score) -> Result<()> {
    let mut samples = [Vec::new(), Vec::new()];
    for _ in 0..ROUNDS {
        samples[0].push(first_screen(top)?);
        let start = Instant::now();
        run(top, VERIFY)?;
        samples[1].push(start.elapsed().as_secs_f64() * 1000.0);
    }
    let [inspect, verify] = samples.map(|it| Time { wall: median(it), cpu: 0.0 });
    score.ratio("inspect, first screen", inspect, ("verify", verify), 2.0);
    Ok(())
}
