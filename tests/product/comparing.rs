//! `compare`.

use std::process::Command;

use crate::support::{Running, Scratch, building, run, run_with_input, wait_until, wmbus_rx};

#[test]
fn the_demo_compares_our_receiver_with_a_model_that_is_called_one() {
    let [summary] = &run(&["compare", "--demo", "--duration", "8s", "--format", "json"]).success().json()[..] else {
        panic!()
    };
    let [ours, model] = [0, 1].map(|source| &summary["sources"][source]);
    assert!(summary["duration_s"] == 8.0 && ours["model"] == false && model["model"] == true);
    let [all, heard, only] =
        [&summary["transmissions"], &model["heard"], &ours["only"]].map(|count| count.as_u64().unwrap());
    assert!(heard > 5 && only > 3 && heard + only == all, "{summary}");
    // What the model is not set up to hear does not count against it.
    let (common, apart) = (&summary["common"], &summary["apart"][0]);
    let in_mode_s = apart["transmissions"].as_u64().unwrap();
    assert!(common["modes"] == serde_json::json!(["T", "C"]) && apart["mode"] == "S" && in_mode_s > 0);
    assert!(common["transmissions"] == all - in_mode_s && common["pairs"][0]["only"][0] == only - in_mode_s);
}

#[test]
fn two_demodulators_can_share_one_pipe() {
    let scratch = Scratch::new();
    let file = building(&scratch, "b_868.625M_1600k.cu8");
    let counts =
        |summary: Vec<serde_json::Value>| [0, 1].map(|source| summary[0]["sources"][source]["heard"].as_u64().unwrap());
    let of_file = counts(
        run(&["compare", &format!("coherent:{file}"), &format!("discriminator:{file}"), "--format=json"]).json(),
    );
    let arguments = ["compare", "coherent:-", "discriminator:-", "--rate=1.6M", "--freq=868.625M", "--format=json"];
    assert_eq!(counts(run_with_input(&arguments, std::fs::read(&file).unwrap()).success().json()), of_file);
    assert!(of_file[0] > of_file[1] && of_file[1] > 0);
}

#[test]
fn ctrl_c_prints_the_summary() {
    let server = crate::rtl_tcp::Server::start(|_, stream| crate::rtl_tcp::play(stream, &[128; 3_200_000], usize::MAX));
    let running = Running::start(wmbus_rx(&["compare", &server.url, &format!("cc1101-model:{}", server.url)]));
    wait_until("it has connected", || !server.commands().is_empty());
    assert!(running.signal("INT").success().stdout.contains("0 transmissions from 0 meters"));
}

#[test]
fn the_report_says_when_and_how_it_was_measured() {
    let scratch = Scratch::new();
    let (file, report) = (building(&scratch, "b_868.625M_1600k.cu8"), scratch.path("report.html"));
    // A recording ended when its file was last written: here at 10:15:05 UTC.
    let end = std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_767_608_105);
    std::fs::File::options().write(true).open(&file).unwrap().set_modified(end).unwrap();
    let mut command =
        wmbus_rx(&["compare", &file, &format!("cc1101-model:{file}"), "--no-repair", "--report", &report]);
    command.env("TZ", "UTC");
    Running::start(command).finish().success();
    let page = std::fs::read_to_string(report).unwrap();
    for fact in
        ["from 2026-01-05 10:15:02 UTC", "868.625 MHz at 1.6 MS/s, modes T, C and S", "repair off", "within 0.25 s"]
    {
        assert!(page.contains(fact), "{fact}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_browser_shows_the_report_with_names_as_text_and_within_a_phones_width() {
    let scratch = Scratch::new();
    let file = building(&scratch, "<img src=x onerror=alert(1)>_868.625M_1600k.cu8");
    let report = scratch.path("report.html");
    run(&["compare", &file, &format!("cc1101-model:{file}"), "--report", &report]).success();

    // A window cannot be made as narrow as a phone, but a frame can.
    let frame = scratch.write(
        "frame.html",
        r#"<iframe src="report.html" width="390" onload="
            const page = this.contentDocument.documentElement;
            const cut = [page, ...page.querySelectorAll('.scroll')].filter(box => box.scrollWidth > box.clientWidth);
            document.body.innerHTML = cut.length + ' cut off' + page.querySelector('main').outerHTML"></iframe>"#,
    );
    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]);
    chromium.args([
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        &format!("--user-data-dir={}", scratch.path("profile")),
    ]);
    // It does not start as root with its sandbox.
    if std::os::unix::fs::MetadataExt::uid(&std::fs::metadata(&report).unwrap()) == 0 {
        chromium.arg("--no-sandbox");
    }
    let page =
        String::from_utf8(chromium.args(["--dump-dom", &format!("file://{frame}")]).output().unwrap().stdout).unwrap();
    assert!(page.contains("&lt;img src=x") && !page.contains("<img") && !page.contains("http:"));
    assert!(page.contains(">0 cut off"), "{page}");
    assert!(page.matches("<svg").count() == 2 && page.contains("Overlap between") && page.contains("95% interval"));
}
