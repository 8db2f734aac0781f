//! UTF-16, UTF-32 and legacy encodings, and what only looks like them.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::{LIST, TEXT, every_way, latin1, prints_every_way, utf16, wide_forms};
use crate::support::rollgrep;

#[test]
fn wide_text_is_printed_as_utf8() {
    for text in wide_forms(TEXT) {
        prints_every_way(&["-n", "^alpha$\\|é"], text, "1:alpha\n2:café noir\n");
    }
    for line in [
        "Шерлок Холмс и доктор Ватсон\n",
        "错误：无法连接到数据库服务器\n",
        "ok 😀\n",
    ] {
        wide_forms(&line.repeat(3))
            .iter()
            .for_each(|text| prints_every_way(&["-Fxc", line.trim()], text, "3\n"));
    }
}

#[test]
fn separators_and_padding_do_not_discredit_a_mark() {
    for before in [
        "8=F\x019=5\x01\n".repeat(30),
        format!("start\r\n{}\n", "\0".repeat(3000)),
    ] {
        for text in &wide_forms(&format!("{before}hit\n"))[4..] {
            prints_every_way(&["-a", "hit"], text, "hit\n");
        }
    }
}

#[test]
fn bytes_that_only_start_like_utf16_are_searched_as_bytes() {
    let noise: Vec<u8> = (0..2000u32)
        .map(|at| (at.wrapping_mul(2_654_435_761) >> 13) as u8)
        .collect();
    for rest in [
        &noise[..],
        b"\0\0\x01\x02",
        b"",
        b"some text and a ",
        b"an even length ",
    ] {
        prints_every_way(
            &["-c", "needle"],
            [b"\xFF\xFE", rest, b"needle in it\n"].concat(),
            "1\n",
        );
    }
    prints_every_way(&["-c", "b"], "a\0b\0", "1\n");
    prints_every_way(
        &["-c", "usr"],
        "/usr/bin\0/usr/lib\0/usr/share/doc\0",
        "3\n",
    );
}

#[test]
fn a_named_encoding_decodes_the_text_and_a_list_that_needs_it() {
    for (list, text) in [
        (LIST.into(), latin1(TEXT)),
        (latin1(LIST), latin1(TEXT)),
        (latin1(LIST), TEXT.into()),
    ] {
        let run = rollgrep(["--encoding", "latin-1", "-xf", "list"])
            .utf8()
            .file("list", list);
        every_way(&run, text)
            .iter()
            .for_each(|run| run.prints(LIST));
    }
    prints_every_way(
        &["--encoding", "shift_jis", "日本"],
        b"x\n\x93\xFA\x96\x7B\n",
        "日本\n",
    );
    prints_every_way(
        &["--encoding", "utf-16be", "日"],
        utf16("日本", u16::to_be_bytes),
        "日本\n",
    );
}

#[test]
fn utf8_records_between_nuls_are_not_taken_for_utf16() {
    let words = [
        "Ошибка подключения",
        "Сервер",
        "é",
        "日本語",
        "1\t2\t3",
        "ok",
        "",
        "a\x1Fb",
        "😀",
    ];
    for seed in 0..200 {
        let mut rng = StdRng::seed_from_u64(seed);
        let end = ["\n\0", "\0", "\0\n", "\r\n\0"][seed as usize % 4];
        let count = [2, 3, 9, 900][rng.random_range(0..4)];
        let mut records: Vec<&str> = (0..count)
            .map(|_| words[rng.random_range(0..words.len())])
            .collect();
        records.push("Найти");
        let run = rollgrep(["-aos", "Найти"]).utf8();
        run.stdin(records.join(end) + end).prints("Найти\n");
    }
    prints_every_way(
        &["-ac", "Сервер"],
        "Ошибка подключения\n\0Сервер недоступен\n\0",
        "1\n",
    );
    prints_every_way(&["-ac", "2"], "1\t2\t3\t\n\0".repeat(9), "9\n");
    let numbers: String = (1..=10).map(|number| format!("{number}\0")).collect();
    prints_every_way(&["-ao", "10"], numbers, "10\n");
    for last in ["yes", "foo", "aé"] {
        let records = format!("{}{last}\0", "1\x000\0".repeat(5));
        prints_every_way(&["-ac", last], records, "1\n");
    }
    prints_every_way(&["-zc", "^1$"], "1\x000\0".repeat(9), "9\n");
}

#[test]
fn kana_need_no_mark() {
    for text in wide_forms(&"ありがとう\nこんにちは\n".repeat(200)) {
        prints_every_way(&["-c", "こんにちは"], text, "200\n");
    }
}

#[test]
fn a_mark_or_a_name_is_believed_if_the_bytes_decode() {
    let long = "あいう".repeat(1000);
    for row in [
        "こんにちは",
        "你好",
        "晚上",
        "Привет",
        "\u{E0B0}あい",
        &long,
    ] {
        let line = format!("{row}\n");
        let run = rollgrep(["-Fxf", "list", "text"]).utf8();
        for marked in &wide_forms(row)[4..] {
            run.clone()
                .file("list", marked)
                .file("text", &line)
                .prints(&line);
            run.clone()
                .file("list", &line)
                .file("text", marked)
                .prints(&line);
        }
    }
    for (label, form) in [("utf-16le", 0), ("utf-16be", 1), ("utf-32le", 2)] {
        let rows = "ありがとう\nこんにちは\nあいう\n你好\n";
        let run = rollgrep(["--encoding", label, "-Fxf", "list", "text"])
            .utf8()
            .file("text", &wide_forms(rows)[form]);
        for list in [rows, "あいう\n", "你好"] {
            let expected = format!("{}\n", list.trim_end());
            run.clone()
                .file("list", &wide_forms(list)[form])
                .prints(&expected);
            run.clone().file("list", list).prints(&expected);
        }
    }
}
