"""Usage: python benches/alphabets.py TAR COUNT [--flat]

Writes COUNT copies of a tar's files to standard output, each in a folder and an alphabet of its
own, so that the distinct text grows with the count. With --flat, only their bytes are written.
"""

import string
import sys
import tarfile

ALPHABET = (string.ascii_letters + string.digits).encode()


def table_of(number: int) -> bytes:
    shift = 5 * number % len(ALPHABET)
    return bytes.maketrans(ALPHABET, ALPHABET[shift:] + ALPHABET[:shift])


def write_copy(source: tarfile.TarFile, number: int, is_flat: bool) -> None:
    table = table_of(number)
    for member in source:
        file = source.extractfile(member) if member.isfile() else None
        if file is None:
            continue
        text = file.read().translate(table)
        if not is_flat:
            header = tarfile.TarInfo(f"{number}/{member.name}")
            header.size = len(text)
            text = header.tobuf() + text + bytes(-len(text) % tarfile.BLOCKSIZE)
        sys.stdout.buffer.write(text)


def main(path: str, count: int, is_flat: bool) -> None:
    with tarfile.open(path) as source:
        for number in range(count):
            write_copy(source, number, is_flat)
    if not is_flat:
        sys.stdout.buffer.write(bytes(2 * tarfile.BLOCKSIZE))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), "--flat" in sys.argv[3:])
