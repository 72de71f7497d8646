// Preloaded into a process, this pauses it before it maps a large file, as a busy machine might.
#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

extern "C" void* mmap64(void* address, size_t length, int protection, int flags, int file, off64_t offset) noexcept {
  static const auto next = reinterpret_cast<decltype(&mmap64)>(dlsym(RTLD_NEXT, "mmap64"));
  if (file >= 0 && length > (1ul << 30)) usleep(20000);
  return next(address, length, protection, flags, file, offset);
}
