//! A poor network link on loopback, in front of a server.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::time::Duration;

#[derive(Clone, Copy)]
pub struct Link {
    /// The pause after each 10 kB, in either direction.
    pub pause: Duration,
    /// How many bytes one connection carries back before it is cut.
    pub cut_after: usize,
}

impl Link {
    /// Gives the endpoint that leads to this one over the link.
    pub fn to(self, endpoint: &str) -> String {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (near, far) = (listener.local_addr().unwrap(), endpoint["http://".len()..].to_owned());
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let Ok(server) = TcpStream::connect(&far) else { return };
                let (from, to) = (client.try_clone().unwrap(), server.try_clone().unwrap());
                std::thread::spawn(move || self.carry(from, to, usize::MAX));
                std::thread::spawn(move || self.carry(server, client, self.cut_after));
            }
        });
        format!("http://{near}")
    }

    fn carry(self, mut from: TcpStream, mut to: TcpStream, mut left: usize) {
        let mut buffer = [0; 10_000];
        while let Ok(length @ 1..) = from.read(&mut buffer[..left.min(10_000)])
            && to.write_all(&buffer[..length]).is_ok()
        {
            left -= length;
            std::thread::sleep(self.pause * length as u32 / 10_000);
        }
        [from, to].iter().for_each(|stream| drop(stream.shutdown(Shutdown::Both)));
    }
}
