//! nginx in front of Kill Bill, with or without the rule that the project ships.

use std::process::Command;

use super::{KillBill, guide, project_file, server::Api};
use crate::support::process::{Process, program};
use crate::support::{ADMIN_PASSWORD, Node, free_port, until};

pub struct Nginx {
    _process: Process,
    folder: tempfile::TempDir,
    pub port: u16,
    pub api: Api,
}

fn command(folder: &tempfile::TempDir) -> Command {
    let mut command = Command::new(program("nginx", &["/usr/sbin"]));
    command.arg("-p").arg(folder.path()).args(["-c", "nginx.conf", "-e", "error.log"]);
    command
}

impl Nginx {
    pub async fn start(killbill: &KillBill) -> Self {
        let (folder, port, upstream) = (tempfile::tempdir().unwrap(), free_port(), killbill.port);
        // With no keep-alive, a reload cannot close a connection that a client is about to use.
        let settings = format!(
            "daemon off; pid nginx.pid; error_log error.log notice; events {{}}
             http {{
                 access_log off; keepalive_timeout 0; proxy_max_temp_file_size 0;
                 client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
                 uwsgi_temp_path temp; scgi_temp_path temp;
                 server {{
                     listen 127.0.0.1:{port};
                     include rule.conf;
                     location / {{ proxy_pass http://127.0.0.1:{upstream}; proxy_set_header Host $http_host; }}
                 }}
             }}"
        );
        std::fs::write(folder.path().join("nginx.conf"), settings).unwrap();
        std::fs::write(folder.path().join("rule.conf"), "").unwrap();
        let process = Process::start(&command(&folder), folder.path(), port).await;
        let nginx = Self { _process: process, folder, port, api: Api::on(port) };
        nginx.api.0.get("/1.0/healthcheck").await;
        nginx
    }

    pub async fn add_rule(&self, killbill: &KillBill, node: &Node) {
        let credentials =
            guide::block("pushcart-credentials").replace("admin:password", &format!("admin:{ADMIN_PASSWORD}"));
        assert!(Command::new("sh").args(["-c", &credentials]).current_dir(&self.folder).status().unwrap().success());
        let rule = project_file("config/nginx-killbill.conf")
            .replace(":8080", &format!(":{}", killbill.port))
            .replace(":8081", &format!(":{}", node.url.rsplit(':').next().unwrap()));
        self.reload_with(&rule).await;
    }

    pub async fn remove_rule(&self) {
        self.reload_with("").await;
    }

    async fn reload_with(&self, rule: &str) {
        std::fs::write(self.folder.path().join("rule.conf"), rule).unwrap();
        let exits = || std::fs::read_to_string(self.folder.path().join("error.log")).unwrap().matches("exited").count();
        let before = exits();
        let reload = command(&self.folder).args(["-s", "reload"]).output().unwrap();
        assert!(reload.status.success(), "{reload:?}");
        until("nginx's old worker has ended", async || exits() > before).await;
    }
}
