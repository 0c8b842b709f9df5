//! A real Mosquitto on loopback, which ends with its test.

use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};

use crate::support::{Folder, Run, Running, wait_until};

const MANUAL: &str = include_str!("../../../docs/station.md");

pub struct Broker<'a> {
    folder: &'a Folder,
    pub port: u16,
    process: Option<Running>,
}

impl<'a> Broker<'a> {
    pub fn open(folder: &'a Folder) -> Self {
        Self::new(folder, "listener 8883\nallow_anonymous true\n")
    }

    /// As the manual sets it up, on `localhost`. Each user's password is in a file of that name.
    pub fn as_documented(folder: &'a Folder, users: &[&str]) -> Self {
        make_certificates(folder);
        std::fs::write(folder.path("passwords"), "").unwrap();
        for user in users {
            let password = format!("hush-{user}");
            std::fs::write(folder.path(user), format!("{password}\n")).unwrap();
            Command::new("mosquitto_passwd")
                .arg("-b")
                .arg(folder.path("passwords"))
                .args([*user, &password])
                .run()
                .success();
        }
        std::fs::write(folder.path("rules"), block("```acl\n", "")).unwrap();
        Self::new(folder, &block("```conf\n", "").replace("/etc/mosquitto/isoline/", folder.path("").to_str().unwrap()))
    }

    fn new(folder: &'a Folder, settings: &str) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        // Started by root, it would otherwise become a user who cannot enter the folder.
        let settings = format!("user root\n{}", settings.replace("8883", &format!("{port} 127.0.0.1")));
        std::fs::write(folder.path("mosquitto.conf"), settings).unwrap();
        let mut broker = Self { folder, port, process: None };
        broker.start();
        broker
    }

    pub fn url(&self) -> String {
        format!("mqtt://127.0.0.1:{}", self.port)
    }

    pub fn start(&mut self) {
        let mut command = Command::new("mosquitto");
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        command.arg("-c").arg(self.folder.path("mosquitto.conf")).stderr(Stdio::null());
        let process = self.process.insert(Running(command.spawn().expect("mosquitto is installed")));
        wait_until("the broker listens", || {
            assert!(process.0.try_wait().unwrap().is_none(), "the broker has ended");
            TcpStream::connect(("127.0.0.1", self.port)).is_ok()
        });
    }

    pub fn kill(&mut self) {
        self.process = None;
    }

    pub fn freeze(&self) {
        self.process.as_ref().unwrap().signal(libc::SIGSTOP);
    }

    /// `mosquitto_sub` or `mosquitto_pub`.
    pub fn client(&self, program: &str, args: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(["-h", "127.0.0.1", "-p", &self.port.to_string()]).args(args);
        command
    }
}

pub fn make_certificates(folder: &Folder) {
    let script = format!("openssl{}", block("```sh\nopenssl", "localhost"));
    Command::new("sh").args(["-ec", &script]).current_dir(folder.path("")).run().success();
}

/// The rest of the manual's code block that begins with `opening`.
fn block(opening: &str, host: &str) -> String {
    MANUAL.split_once(opening).unwrap().1.split_once("```").unwrap().0.replace("ward.example", host)
}
