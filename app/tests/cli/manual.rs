//! Man pages and completions.

use std::process::Command;

use crate::support::{Folder, Run};

#[test]
fn every_command_has_a_man_page_with_each_of_its_flags() {
    let folder = Folder::new();
    let page = |name: &str| folder.run(&format!("manual {name}")).success().replace("\\-", "-");
    let (help, overview) = (folder.run("--help").success(), page(""));
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names: Vec<_> =
        listed.map_while(|line| line.split_whitespace().next()).filter(|name| *name != "help").collect();
    assert!(names.contains(&"record") && overview.contains("not a medical device"), "{help}{overview}");
    for name in names {
        assert!(overview.contains(&format!("isoline-{name}(1)")), "{name}");
        let (help, page) = (folder.run(&format!("{name} --help")).success(), page(name));
        assert!(page.contains(&format!(".TH isoline-{name} 1")), "{page}");
        for flag in help.lines().filter_map(|line| line.split_whitespace().next()).filter(|word| word.starts_with("--"))
        {
            assert!(page.contains(flag), "{name} lacks {flag}");
        }
    }
    folder.run("manual recorder").failure(2, &["recorder", "isoline --help"]);
}

#[test]
fn shells_complete_commands_flags_and_their_values() {
    let folder = Folder::new();
    std::fs::write(folder.path("script"), folder.run("completions bash").success()).unwrap();
    let complete = |line: &str| {
        let press_tab = r#"source ./script; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
            _isoline isoline "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[*]}""#;
        let mut bash = Command::new("bash");
        bash.args(["-c", press_tab, "bash"]).args(line.split(' ')).current_dir(folder.path("")).run().success()
    };
    assert_eq!(complete("isoline rec"), "record\n");
    assert_eq!(complete("isoline record --mv"), "--mv-per-count\n");
    assert_eq!(complete("isoline record --protocol cy"), "cyton\n");
    for shell in ["zsh", "fish"] {
        assert!(folder.run(&format!("completions {shell}")).success().contains("mv-per-count"), "{shell}");
    }
    folder.run("completions dos").failure(2, &["dos", "bash"]);
}
