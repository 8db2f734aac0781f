//! `--field`, `--list-field` and `--delimiter`.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use crate::support::{Run, rollgrep};

const ORDERS: &str = "id,customer,note\n1,47,x\n47,5,\"a,\"\"47\"\"\nb\"\n3,47,\n";

fn search(args: &str, input: impl AsRef<[u8]>) -> Run {
    rollgrep(args.split(' ')).stdin(input)
}

fn patterns(args: &str, list: impl AsRef<[u8]>) -> Run {
    let args = ["--print-patterns", "-f", "list"]
        .into_iter()
        .chain(args.split_terminator(' '));
    rollgrep(args).file("list", list)
}

/// This output and status 0, with one line on stderr.
#[track_caller]
fn warns(run: Run, stdout: &str, warning: &str) {
    let outcome = run.output();
    assert_eq!(
        (outcome.text(), outcome.status),
        (stdout, Some(0)),
        "{outcome:?}"
    );
    assert!(outcome.stderr.contains(warning), "{outcome:?}");
    assert_eq!(outcome.stderr.lines().count(), 1, "{outcome:?}");
}

fn random_text(rng: &mut StdRng) -> String {
    let pieces = [
        "a",
        "b",
        "\"",
        ",",
        ";",
        "\t",
        "\n",
        "\\",
        "é😀",
        "a long run of letters",
    ];
    let count = rng.random_range(0..5);
    (0..count)
        .map(|_| pieces[rng.random_range(0..pieces.len())])
        .collect()
}

#[test]
fn one_field_is_searched_and_whole_records_are_printed() {
    search("--field customer 47", ORDERS).prints("id,customer,note\n1,47,x\n3,47,\n");
    search("--field customer -n 47", ORDERS).prints("2:1,47,x\n5:3,47,\n");
    search("--field customer -vc 47", ORDERS).prints("1\n");
    search("--field 2 -c .", ORDERS).prints("4\n");
    search("--field note -o ,.47.", ORDERS).prints(",\"47\"\n");
    search("--field note -c ^a.*b$", ORDERS).prints("1\n");
    #[cfg(feature = "pcre2")]
    search(r"--field note -Po 7..b(?!x)", ORDERS).prints("7\"\nb\n");
    search("--field note ^b", ORDERS).finds_nothing();
    search("--field b -v ^$", "a,b\n1,\n2\n3,\n").prints("a,b\n2\n");
}

#[test]
fn generated_tables_are_read_as_the_csv_crate_wrote_them() {
    let mut rng = StdRng::seed_from_u64(1);
    for (delimiter, chunk_bytes) in [(b',', 7), (b';', 300), (b'|', 1), (b'\t', 40)] {
        let mut writer = csv::WriterBuilder::new()
            .delimiter(delimiter)
            .from_writer(Vec::new());
        writer
            .write_record(["id", "left", "text", "right"])
            .unwrap();
        let mut expected = String::new();
        for id in 0..150 {
            let mut row = [(); 4].map(|()| random_text(&mut rng));
            row[0] = id.to_string();
            writer.write_record(&row).unwrap();
            if !row[2].is_empty() {
                expected += &format!("{}\n", row[2]);
            }
        }
        let table = writer.into_inner().unwrap();
        let run = search("--field text -o .*", &table).chunk_bytes(chunk_bytes);
        run.prints(&expected);
        run.file("table", &table).args(["table"]).prints(&expected);
    }
}

#[test]
fn generated_json_is_read_as_serde_json_wrote_it() {
    let mut rng = StdRng::seed_from_u64(2);
    let (mut lines, mut expected) = (String::new(), String::new());
    for id in 0..300 {
        let [other, text] = [(); 2].map(|()| random_text(&mut rng) + "z");
        let (value, printed) = match rng.random_range(0..4) {
            0 => (json!([id, true, text]), format!("{id}\ntrue\n{text}\n")),
            1 => (Value::Null, String::new()),
            _ => (json!(text), format!("{text}\n")),
        };
        lines += &format!("{}\n", json!({"b": other, "a": {"a": id, "b": value}}));
        expected += &printed;
    }
    for chunk_bytes in [5, 2000] {
        search("--field a.b -o .*", &lines)
            .chunk_bytes(chunk_bytes)
            .prints(&expected);
    }
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let utf16 = "\u{FEFF}id\tname\r\n1\tAda\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes);
    let utf16: Vec<u8> = utf16.collect();
    let tables = [
        &b"id;name\r\n1,5;Ada\r\n"[..],
        b"id|name\r1|Ada\r",
        b"\xEF\xBB\xBFname,id\nAda,1",
        b"Staff, all of it\n\nid, NAME \n\n1,Ada\n\n",
        b"sep=;\n\"id\";\"name\"\n\"1\";\"Ada\"\n",
        b"id, name\n\"1,5\", \"Ada\"\n",
        b"##source=\"a,b\n#name\tid\nAda\t1\n",
        b"#separator \\x09\n#name\tx\n#fields\tid\tname\n#types\ta\tb\n1\tAda\n#close\ta\tb\n",
        &utf16,
    ];
    for table in tables {
        search("--field name -o .*", table).prints("Ada\n");
        patterns("--list-field name", table).prints("Ada\n");
    }
    search("--field 2 --delimiter : -o .*", "a,b:c,d\n").prints("c,d\n");
    search("--field name -o .*", "name\nAda\nBo, Jr\nCy\n").prints("Ada\nBo, Jr\nCy\n");
}

#[test]
fn tab_separated_cells_need_no_quotes_but_may_have_them() {
    let table = "id\ttext\n1\t\"open\n2\t5\"\n3\t\"a\" b\n4\t\"c\nd\"\n5\t\"end\n";
    for chunk_bytes in [1, 1000] {
        let run = search("--field text -o .*", table).chunk_bytes(chunk_bytes);
        run.prints("\"open\n5\"\n\"a\" b\nc\nd\n\"end\n");
    }
}

#[test]
fn quotes_always_count_under_a_quoted_header() {
    let table = "\"id\"\t\"note\"\n\"1\"\t\"one\ntwo\tx\"\n";
    for chunk_bytes in [1, 1000] {
        let run = |args| search(args, table).chunk_bytes(chunk_bytes);
        run("--field id -n two").finds_nothing();
        run("--field 1 -n two").finds_nothing();
        run("--field note -o two.x").prints("two\tx\n");
    }
}

#[test]
fn a_title_that_has_the_name_is_not_the_header() {
    for title in [
        "Customer,",
        "Customer",
        "# exported, columns: id, customer, city",
    ] {
        let table = format!("{title}\nid,customer\n1,4711\n");
        search("--field customer -o .*", &table).prints("4711\n");
        patterns("--list-field customer", &table).prints("4711\n");
    }
    let commented = "# columns: id, name, city\nid,name,city\n1,Ada,X\n";
    search("--field name -o .*", commented).prints("Ada\n");
    search("--field url -c .", "# type,url\nurl,a\nurl,b\n").prints("2\n");
    search("--field b -c b", "a,b\nx,b\ny,b\n").prints("2\n");
    warns(
        search("--field b -c b", "a,b\n1,b,x\n2,b,y\n"),
        "2\n",
        "narrower",
    );
}

#[test]
fn a_column_whose_name_is_a_number_is_named_with_a_hash_sign() {
    let table = "id,2026\n1,x\n";
    search("--field #2026 -o .*", table).prints("x\n");
    warns(search("--field 2026 -vc x", table), "2\n", "give '#2026'");
}

#[test]
fn a_table_with_a_nul_needs_the_text_flag() {
    let table = "a,b\n\0,x\n";
    search("--field b -c x", table).fails_with("-a reads it as text");
    search("--field b -ac x", table).prints("1\n");
}

#[test]
fn doubts_about_a_table_are_voiced() {
    warns(search("--field b -c 2", "a,b\n1,2,3\n"), "1\n", "narrower");
    warns(search("--field b -c 2", "a,b,c\n1,2\n"), "1\n", "wider");
    warns(search("--field a -c 1", "a,a\n1,2\n"), "1\n", "both named");
    warns(
        search("--field a -vc 1", "a,b\n1,2\n,\n"),
        "1\n",
        ":3: a row of empty cells",
    );
    let logs = "#fields\ta\tb\n1\t2\n#fields\tb\ta\n2\t1\n";
    search("--field a 1", logs).fails_with(":3: this header has the field in another place");
}

#[test]
fn a_missing_name_is_an_error_that_lists_the_names() {
    search("--field x 1", "Title,,\na,b,c\n1,2,3\n").fails_with(r#"found are "a", "b", "c""#);
    let lines = "{\"a\":{\"b\":1}}\n".repeat(2000);
    search("--field x 1", &lines).fails_with(r#"found are "a", "a.b""#);
    patterns("--list-field x", &lines).fails_with(r#"found are "a", "a.b""#);
    search("--field x -c 1", lines + "{\"x\":1}\n").prints("1\n");
    search("--field 0 1", "").fails_with("a number from 1 up");
}

#[test]
fn an_unclosed_quote_is_an_error_with_its_line() {
    for rest in ["3,y\n", "3,\"y\"\n"] {
        let table = format!("a,b\n1,x\n2,\"x\n{rest}");
        let outcome = search("--field b x", &table).fails_with(":3: a quote opens a cell");
        assert_eq!(outcome.text(), "a,b\n1,x\n");
        patterns("--list-field b", &table).fails_with("list:3: a quote opens a cell");
    }
    let endless = format!("a,b\n1,x\n2,\"{}", "3,y\n".repeat(5 << 20));
    search("--field b x", endless).fails_with(":3: the row is longer than the limit of 16 MiB");
}

#[test]
fn a_line_that_is_not_json_is_an_error_and_the_others_are_searched() {
    let lines = "{\"a\":1}\n{\"a\":1,}\n\n{\"a\":1}\n";
    let outcome = search("--field a -c 1", lines).fails_with(":2: the line is not valid JSON");
    assert_eq!(outcome.text(), "2\n");
    patterns("--list-field a", lines).fails_with("list:2: the line is not valid JSON");
    let deep = format!("{{\"a\":{}\n", "[".repeat(100_000));
    search("--field a 1", deep).fails_with("limit of 256 levels");
    search("--field a 1", "[\n{\"a\":1}\n]\n").fails_with("not one object a line");
}

#[test]
fn a_key_with_dots_comes_before_a_path() {
    let lines = r#"{"a.b":1.0,"a":{"b":2}}
{"a":[{"b":"\u00e9\ud83d\ude00"},{"b":3}]}"#;
    search("--field a.b -o .*", lines).prints("1.0\né😀\n3\n");
}

#[test]
fn a_list_gives_its_cells_with_their_lines_and_counts_the_rest() {
    let run = patterns(
        "--list-field b --with-source",
        "a,b\n\"1\n\",x\n2,\n3\n4,y\n",
    );
    warns(
        run,
        "list:2:x\nlist:6:y\n",
        "2 rows with nothing in field \"b\", from line 4",
    );
    patterns("--list-field a", "[{\"a\": [1, \"x\"]},\n {\"a\": 2}]").prints("1\nx\n2\n");
    warns(
        patterns("--list-field 1", "\"a\nb\"\nc\n"),
        "c\n",
        "line break",
    );
    warns(
        patterns("--list-field 1", "1.2E+11\n"),
        "1.2E+11\n",
        "may have shortened",
    );
    let join = search("--field note --list-field note -Fxc -f list", ORDERS);
    warns(join.file("list", ORDERS), "2\n", "1 row with nothing");
}

#[cfg(feature = "workbook")]
mod workbooks {
    use super::*;

    /// A zip archive whose members are stored as they are.
    fn zip(members: &[(&str, &str)]) -> Vec<u8> {
        let shift = |crc: u32, _| crc >> 1 ^ (0xEDB8_8320 * (crc & 1));
        let add = |crc: u32, byte: u8| (0..8).fold(crc ^ u32::from(byte), shift);
        let (mut archive, mut directory) = (Vec::new(), Vec::new());
        for (name, text) in members {
            let (crc, len) = (!text.bytes().fold(u32::MAX, add), text.len() as u32);
            let sizes = [crc, len, len, name.len() as u32].map(u32::to_le_bytes);
            let common = [&[20, 0, 0, 0, 0, 0, 0, 0, 33, 0], sizes.as_flattened()].concat();
            let (name, offset) = (name.as_bytes(), (archive.len() as u32).to_le_bytes());
            directory.extend([b"PK\x01\x02\x14\0", &common[..], &[0; 10], &offset, name].concat());
            archive.extend([b"PK\x03\x04", &common[..], name, text.as_bytes()].concat());
        }
        let counts = members.len() as u32 * 0x1_0001;
        let end = [0, counts, directory.len() as u32, archive.len() as u32].map(u32::to_le_bytes);
        [
            &archive,
            &directory,
            &b"PK\x05\x06"[..],
            end.as_flattened(),
            &[0; 2],
        ]
        .concat()
    }

    fn xlsx(rows: &str) -> Vec<u8> {
        xlsx_with_second_sheet(rows, "")
    }

    fn xlsx_with_second_sheet(first: &str, second: &str) -> Vec<u8> {
        let relations = |kind: &str, targets: &[&str]| {
            let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
            let relation = |(id, target)| {
                format!(r#"<Relationship Id="r{id}" Type="{kinds}/{kind}" Target="{target}"/>"#)
            };
            let all: String = targets.iter().enumerate().map(relation).collect();
            format!("<Relationships>{all}</Relationships>")
        };
        let book = r#"<workbook><sheets><sheet name="S" r:id="r0"/><sheet name="T" r:id="r1"/>
            </sheets></workbook>"#;
        let sheet = |rows| format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
        zip(&[
            (
                "_rels/.rels",
                &relations("officeDocument", &["xl/workbook.xml"]),
            ),
            ("xl/workbook.xml", book),
            (
                "xl/_rels/workbook.xml.rels",
                &relations("worksheet", &["worksheets/s.xml", "worksheets/t.xml"]),
            ),
            ("xl/worksheets/s.xml", &sheet(first)),
            ("xl/worksheets/t.xml", &sheet(second)),
        ])
    }

    #[test]
    fn whole_numbers_are_their_digits_and_one_column_needs_no_flag() {
        let numbers = r#"<row r="2"><c r="B2"><v>1.2E+11</v></c></row>
            <row r="4"><c r="B4"><v>17.0</v></c></row>"#;
        patterns("--with-source", xlsx(numbers)).prints("list:2:120000000000\nlist:4:17\n");
        let header = r#"<row r="1"><c r="A1" t="str"><v>a, b</v></c>
            <c r="B1" t="str"><v>Id</v></c></row>"#;
        let book = xlsx(&format!("{header}{numbers}"));
        patterns("--list-field id", &book).prints("120000000000\n17\n");
        patterns("", &book).fails_with(r#"choose one with --list-field: "a, b", "Id""#);
        patterns("--list-field id", zip(&[("a", "b")])).fails_with("no .xlsx or .ods");
    }

    #[test]
    fn a_workbook_is_no_input() {
        search("--field id 1", xlsx("")).fails_with("save the sheet as CSV");
    }

    #[test]
    fn a_feed_says_which_sheets_and_archives_it_leaves_out() {
        let row = r#"<row r="1"><c r="A1" t="str"><v>a.example</v></c></row>"#;
        let outcome = rollgrep(["--print-patterns", "--indicators", "feeds"])
            .file("feeds/a.xlsx", xlsx_with_second_sheet(row, row))
            .file("feeds/b.xlsx", xlsx(row))
            .file("feeds/c.zip", zip(&[("a", "b")]))
            .output();
        assert_eq!((outcome.text(), outcome.status), ("a.example\n", Some(0)));
        assert_eq!(
            outcome.stderr,
            "rollgrep: feeds/a.xlsx: only the first sheet is read; save each of the others as CSV\n\
             rollgrep: feeds/c.zip: passed over, since it is a zip archive and no workbook; \
             unpack it to have it read\n\
             rollgrep: read 2 indicators (2 domains); 0 rows gave none\n"
        );
    }

    #[test]
    fn open_document_sheets_are_read_too() {
        let content = r#"<office:document-content><table:table table:name="S"><table:table-row
            ><table:table-cell office:value-type="float" office:value="17"/></table:table-row
            ></table:table></office:document-content>"#;
        let book = zip(&[
            ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
            ("META-INF/manifest.xml", "<manifest:manifest/>"),
            ("content.xml", content),
        ]);
        patterns("", book).prints("17\n");
    }
}
