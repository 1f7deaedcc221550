"""Threads, subprocesses, multiprocessing, signals and shared memory."""
import mmap, multiprocessing, os, queue, signal, subprocess, sys, threading, time


def square(n):
    return n * n


def add(total, pipe):
    with total.get_lock():
        total.value += pipe.recv()
    pipe.send("added")


count, lock, finished = 0, threading.Lock(), queue.Queue()


def work(name):
    global count
    for _ in range(2000):
        with lock:
            count += 1
    finished.put(name)


threads = [threading.Thread(target=work, args=(n,)) for n in range(4)]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
print(count, sorted(finished.get() for _ in threads))

print(subprocess.run(["sort"], input="b\na\n", capture_output=True, text=True))
print(subprocess.call("kill -TERM $$", shell=True))
try:
    subprocess.run(["sleep", "100"], timeout=0.1)
except subprocess.TimeoutExpired:
    print("timed out")
try:
    subprocess.run(["missing"])
except OSError as error:
    print(error)

sys.stdout.flush()
with multiprocessing.Pool(2) as pool:
    print(sum(pool.map(square, range(1000))))
total, (ours, theirs) = multiprocessing.Value("i", 40), multiprocessing.Pipe()
child = multiprocessing.Process(target=add, args=(total, theirs))
child.start()
ours.send(2)
print(ours.recv(), child.join(), child.exitcode, total.value)

signal.signal(signal.SIGALRM, lambda *_: 1 / 0)
try:
    signal.setitimer(signal.ITIMER_REAL, 0.05)
    time.sleep(100)
except ZeroDivisionError:
    print("interrupted")

with open("mapped", "w+b") as file:
    file.truncate(8192)
    with mmap.mmap(file.fileno(), 0) as view:
        if os.fork() == 0:
            view[4094:4099] = b"child"
            os._exit(6)
        print(os.waitstatus_to_exitcode(os.wait()[1]), os.pread(file.fileno(), 5, 4094))
sys.exit(3)
