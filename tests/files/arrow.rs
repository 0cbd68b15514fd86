//! Parquet and Arrow IPC, as pyarrow writes them and as the command does.

use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use arrow_schema::{DataType, Field, Schema};
use std::collections::HashMap;
use std::fs;
use std::sync::Arc;

use crate::checks::{assert_refused, input, load, printed, quiet, run_with_input, sample, write};
use crate::support::Folder;

const ALL: &str = "t(town, km, share, price, day, left, stops, 'address.city', open) FILE missing='unknown'";

#[test]
fn every_type_keeps_its_value() {
    let expected = "t('7',unknown,0.5,-0.01,'1969-12-31','2024-03-05T08:15:00.25Z',[],unknown,false)\n\
        t('Tromsø',3,0.1,12.5,'2024-03-05','2024-03-05T08:15:00.25Z',[a,'b c'],oslo,true)\n";
    for name in
        ["snappy.parquet", "zstd.parquet", "gzip.parquet", "brotli.parquet", "lz4.parquet", "towns.feather"]
    {
        assert_eq!(quiet(input(ALL, "t", sample(name))), expected, "{name}");
        assert_eq!(
            quiet(run_with_input(&format!("#input {}", ALL.replace("FILE", "'-'")), &[], sample(name))),
            expected
        );
    }
}

#[test]
fn what_does_not_fit_is_refused_with_its_place() {
    let read = |declaration| input(declaration, "t", sample("snappy.parquet"));
    assert_refused(read("t(open, km) FILE"), &["row 2, column km: the value is missing", "missing=skip"]);
    assert_eq!(quiet(read("t(open, km:text) FILE missing=skip")), "t(true,'3')\n");
    assert_refused(read("t(address) FILE"), &["no column named address", "address.city"]);
    assert_refused(input("t(km) FILE", "t", &sample("snappy.parquet")[..900]), &["damaged or cut short"]);
}

#[test]
fn a_model_reads_back() {
    let facts = "p(1,0.30000000000000004,'7',f(a),9007199254740993)#(0.5,2)\np(-2,3,'',' x',0.5)#(1,0)\nq('=1')#(0.25,1)\n";
    let inputs = "#qdom (u,w)\n#input p(a,b,c,d,e)#(x,y) 'all'\n#input q(a)#(x,y) 'out/q'";
    for (format, extension) in [("parquet", "parquet"), ("arrow", "arrows"), ("plain-csv", "csv")] {
        let inputs = inputs.replace("out/q", &format!("out/q.{extension}"));
        let folder = Folder::with([("p.qclp", &*format!("#qdom (u,w)\n{facts}")), ("back.qclp", &inputs)]);
        quiet(folder.run(&["p.qclp", "--format", format, "--output-dir", "out"]));
        let mut command = assert_cmd::Command::new(crate::support::BINARY);
        write(
            &folder,
            "all",
            command.current_dir(folder.0.path()).args(["p.qclp", "--format", format]).unwrap().stdout,
        );
        assert_eq!(quiet(folder.run(&["back.qclp"])), quiet(folder.run(&["p.qclp"])), "{format}");
    }
}

#[test]
fn columns_are_typed() {
    let folder = Folder::with([("p.qclp", "#qdom u\np(1,2,a,b); p(2,0.5,'7',7)")]);
    quiet(folder.run(&["p.qclp", "--format", "parquet", "--output-dir", "."]));
    let file = fs::File::open(folder.0.path().join("p.parquet")).unwrap();
    let reader = parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder::try_new(file).unwrap();
    let fields: Vec<_> =
        reader.schema().fields().iter().map(|it| format!("{} {}", it.name(), it.data_type())).collect();
    assert_eq!(fields, ["arg1 Int64", "arg2 Float64", "arg3 Utf8", "arg4:term Utf8", "certainty Float64"]);
}

#[test]
fn answers_read_back() {
    let folder =
        Folder::with([("p.qclp", "#qdom u\np(a)#0.5; p(b)"), ("back.qclp", "#qdom u\n#input q(x)#w 't'")]);
    let mut command = assert_cmd::Command::new(crate::support::BINARY);
    command.current_dir(folder.0.path()).args(["p.qclp", "--goal", "p(X)#W", "--format", "parquet"]);
    write(&folder, "t", command.unwrap().stdout);
    assert_eq!(quiet(folder.run(&["back.qclp"])), "q(a)#0.5\nq(b)#1\n");
}

/// A name, a number and a certainty.
type Row = (Option<String>, i64, f64);

/// So many rows that they are added in several blocks.
fn many_rows() -> Vec<Row> {
    (0..20_000).map(|at| (Some(format!("e\u{301}{}", at % 900)), at, (1 + at % 100) as f64 / 100.0)).collect()
}

fn as_arrow(rows: &[Row]) -> Vec<u8> {
    let columns: [(_, ArrayRef); 3] = [
        ("name", Arc::new(StringArray::from_iter(rows.iter().map(|row| row.0.as_ref())))),
        ("id", Arc::new(Int64Array::from_iter_values(rows.iter().map(|row| row.1)))),
        ("p", Arc::new(Float64Array::from_iter_values(rows.iter().map(|row| row.2)))),
    ];
    as_stream(&RecordBatch::try_from_iter(columns).unwrap())
}

fn as_stream(batch: &RecordBatch) -> Vec<u8> {
    let mut writer = arrow_ipc::writer::StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn a_long_table_with_odd_rows_gives_what_its_csv_does() {
    let mut rows = many_rows();
    (rows[5_000].2, rows[13_000].0, rows[19_999].0) = (0.0, None, None);
    let line = |(name, id, p): &Row| format!("{},{id},{p}\n", name.as_deref().unwrap_or_default());
    let csv = String::from_iter(["name,id,p\n".to_owned()].into_iter().chain(rows.iter().map(line)));
    for (program, count) in [
        ("#input t(name, id)#p 't.csv' missing=skip", 19_997),
        ("#input t(id:text, name:text)#p 't.csv' missing='none'", 19_999),
        ("#input t(p, id:number) 't.csv'", 20_000),
    ] {
        let model = quiet(load(program, as_arrow(&rows), &[]));
        assert!(model == printed(load(program, &csv, &[])), "{program}");
        assert_eq!(model.lines().count(), count, "{program}");
    }
}

#[test]
fn a_row_of_a_long_table_keeps_its_number() {
    let (program, mut rows) = ("#input t(name, id)#p 't.csv'", many_rows());
    rows[5_000].2 = 0.0;
    let proof = quiet(load(program, as_arrow(&rows), &["--explain", "t('é0',18000)"]));
    assert!(proof.contains("t.csv:18001"), "{proof}");
    rows[17_000].2 = 1.5;
    assert_refused(load(program, as_arrow(&rows), &[]), &["row 17001, column p: 1.5 is out of range"]);
}

#[test]
fn a_period_of_pandas_is_its_text_and_never_its_count() {
    let read = |frequency: &str, count: i64| {
        let metadata = HashMap::from([
            ("ARROW:extension:name".to_owned(), "pandas.period".to_owned()),
            ("ARROW:extension:metadata".to_owned(), format!(r#"{{"freq": "{frequency}"}}"#)),
        ]);
        let schema =
            Schema::new([Field::new("when", DataType::Int64, true).with_metadata(metadata)].to_vec());
        let batch = RecordBatch::try_new(schema.into(), vec![Arc::new(Int64Array::from(vec![count]))]);
        input("t(when) FILE", "t", as_stream(&batch.unwrap()))
    };
    for (frequency, count, text) in [
        ("A-DEC", 54, "2024"),
        ("Q-MAR", -1, "1969Q4"),
        ("2M", 650, "2024-03"),
        ("T", 61, "1970-01-01 01:01"),
    ] {
        assert_eq!(quiet(read(frequency, count)), format!("t('{text}')\n"));
    }
    assert_refused(read("B", 1), &["the column when has the type pandas.period", "convert it"]);
    for frequency in ["Y-DEC", "M", "W-SAT", "D", "h"] {
        assert_refused(read(frequency, i64::MAX), &["row 1, column when", "out of range"]);
    }
}
