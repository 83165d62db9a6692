// A Vulkan layer that gives a software driver the timing of a fast GPU. docs/model-gpu.md has the model.
// Timed command buffers are priced and not run; fences signal, in real time, when the model is done.

#include <vulkan/vk_layer.h>
#include <vulkan/vulkan.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <mutex>
#include <random>
#include <set>
#include <sstream>
#include <string>
#include <thread>
#include <utility>
#include <vector>

namespace {

double setting(const char* key, double fallback) {
    std::istringstream words(getenv("MODEL_GPU") ? getenv("MODEL_GPU") : "");
    const std::string prefix = std::string(key) + "=";
    for (std::string word; words >> word;)
        if (word.rfind(prefix, 0) == 0) fallback = atof(word.c_str() + prefix.size());
    return fallback;
}

constexpr double US = 1e3, MS = 1e6, PIXELS_720P = 1280 * 720;
const double PERIOD = setting("period", 1), STEP = setting("step", 1), BITS = setting("bits", 64);
const double BARRIER = setting("barrier", 1.5) * US, CLEAR = setting("clear", 3) * US, SUBMIT = setting("submit", 0) * US;
const double IDLE = setting("idle", 1), BOOST = setting("boost", 1), CORE = setting("core", 1);
const double LAG = setting("lag", 0) * MS, RAMP = setting("ramp", 50) * MS, BUSY = setting("busy", 0.85);
const double HEAT = setting("heat", 0), NOISE = setting("noise", 0), LOST = setting("lost", 0);
const double PREEMPT_HZ = setting("preempt-hz", 0), PREEMPT = setting("preempt", 300) * US;
const double HOP = setting("hop", 0), HOP_EVERY = setting("hop-ms", 100) * MS, SWITCH = setting("switch", 0) * US;
const double CACHE_MB = setting("cache", 64), PER_MB = MS / setting("bandwidth", 500);
const double QUEUE_FLAGS = setting("queue-flags", 7);
const double POOLS = setting("pools", INFINITY), POOL_SIZE = setting("pool-size", INFINITY);
const bool FROZEN = setting("frozen", 0), STALE = setting("stale", 0), MERGE = setting("merge", 0);
const bool READS_BUFFERS = setting("reads-buffers", 0), DROPS_DRAWS = setting("drops-draws", 0);

double now() {
    static const auto start = std::chrono::steady_clock::now();
    return std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - start).count();
}

void wait_until(double time) {
    while (now() < time)
        if (time - now() > 300 * US) std::this_thread::sleep_for(std::chrono::microseconds(100));
}

struct Cost {
    double ns = 0, core = CORE;
    const void* data = nullptr;  // What it reads or writes, which the cache may hold,
    double mb = 0;               // and how much of it.
};

// The last-level cache keeps what was used last, and none of what is larger than itself.
struct Cache {
    std::vector<std::pair<const void*, double>> held;

    double mb_missed(const void* data, double mb) {
        const auto found = std::find_if(held.begin(), held.end(), [&](auto& entry) { return entry.first == data; });
        const double missed = found == held.end() ? mb : 0;
        if (found != held.end()) held.erase(found);
        held.insert(held.begin(), {data, mb});
        double total = 0;
        held.erase(std::find_if(held.begin(), held.end(), [&](auto& entry) { return (total += entry.second) > CACHE_MB; }), held.end());
        return missed;
    }
};

struct Gpu {
    std::mt19937_64 random{(unsigned long)setting("seed", 1)};
    double time = 0, clock = IDLE, window_end = 0, window_busy = 0, loaded = 0, total_busy = 0, next_preempt = 0;
    double hop = 1, next_hop = 0;
    Cache cache;
    const void* last_pipeline = nullptr;

    double uniform() { return std::uniform_real_distribution<>()(random); }

    // The governor looks every 10 ms. It raises the clock once the GPU has been busy for LAG.
    void pass_time(double span, bool busy) {
        constexpr double WINDOW = 10 * MS;
        for (const double end = time + span; time < end;) {
            const double until = std::min(end, window_end);
            if (busy) window_busy += until - time, total_busy += until - time;
            if ((time = until) < window_end) break;
            const double share = window_busy / WINDOW, stride = (1 - IDLE) * WINDOW / RAMP;
            loaded = std::clamp(loaded + (share >= BUSY ? WINDOW : -WINDOW), 0.0, LAG + WINDOW);
            if (share >= BUSY && loaded > LAG) clock = std::min(1.0, clock + stride);
            if (share < BUSY - 0.1) clock = std::max(IDLE, clock - stride);
            window_busy = 0, window_end += WINDOW;
        }
    }

    void work(Cost cost) {
        if (PREEMPT_HZ > 0 && time >= next_preempt) {
            pass_time(PREEMPT * (0.5 + uniform()), true);
            next_preempt = time + 1e9 / PREEMPT_HZ;
        }
        if (HOP > 0 && time >= next_hop) hop = 1 - HOP * uniform(), next_hop = time + HOP_EVERY * (0.5 + uniform());
        if (cost.mb > 0) pass_time(cache.mb_missed(cost.data, cost.mb) * PER_MB, true);
        const double speed = clock * hop * BOOST * (1 - HEAT * std::min(total_busy / 60e9, 1.0));
        const double jitter = 1 + NOISE * std::normal_distribution<>()(random);
        pass_time(cost.ns * (cost.core / speed + 1 - cost.core) * jitter, true);
    }

    uint64_t timestamp() const {
        const auto ticks = uint64_t(std::floor((time + 1e9) / STEP) * STEP / PERIOD + 0.5);
        return BITS < 64 ? ticks & ((1ull << int(BITS)) - 1) : ticks;
    }
} gpu;

struct Command {
    enum { Work, Timestamp, Reset } kind;
    Cost cost;
    VkQueryPool pool;
    uint32_t query, count;
};

struct Shader {
    double marked = -1;  // Microseconds at 1280x720, if it states them.
    size_t words = 0;
    double mb = 0;  // What it reads in a draw, if it states that.
};

struct Recording {
    std::vector<Command> commands;
    Shader shader;
    VkPipeline pipeline = {};
    std::map<uint32_t, VkDescriptorSet> sets;
    double pixels = 0;
    bool timed = false, must_run = false, drained = true;
};

struct Query {
    uint64_t value = 0;
    double ready = INFINITY;
};

std::recursive_mutex mutex;
std::map<VkCommandBuffer, Recording> recordings;
std::map<VkShaderModule, Shader> shaders;
std::map<VkPipeline, Shader> pipelines;
std::map<VkBuffer, uint32_t> counts;  // Small uniform blocks that start with a positive integer.
std::map<VkBuffer, VkDeviceSize> sizes;
std::map<VkDescriptorSet, VkBuffer> blocks;
std::map<VkDescriptorSet, double> storage_mb;  // Of each set's largest storage buffer.
std::map<VkQueryPool, std::vector<Query>> pools;
std::set<VkQueryPool> dead_pools;  // Made beyond the driver's limits: their timestamps are frozen.
std::map<VkFence, double> fences;
std::map<std::pair<VkSemaphore, uint64_t>, double> timelines;
VkInstance instance;
PFN_vkGetInstanceProcAddr next_instance_proc;
PFN_vkGetDeviceProcAddr next_device_proc;
VkDevice device;

#define LOCK std::lock_guard<std::recursive_mutex> lock(mutex)
#define UP(name) ((PFN_vk##name)next_instance_proc(instance, "vk" #name))
#define NEXT(name) ([] { static auto next = (PFN_vk##name)next_device_proc(device, "vk" #name); return next; }())

template <class Link>
Link* layer_link(const void* next, VkStructureType type) {
    auto* link = (Link*)next;
    while (link->sType != type || link->function != VK_LAYER_LINK_INFO) link = (Link*)link->pNext;
    return link;
}

PFN_vkGetPhysicalDeviceProperties next_properties;
PFN_vkGetPhysicalDeviceProperties2 next_properties2;
PFN_vkGetPhysicalDeviceQueueFamilyProperties next_families;
PFN_vkGetPhysicalDeviceQueueFamilyProperties2 next_families2;

VkResult CreateInstance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* host, VkInstance* out) {
    auto* link = layer_link<VkLayerInstanceCreateInfo>(info->pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO);
    next_instance_proc = link->u.pLayerInfo->pfnNextGetInstanceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    const VkResult result = ((PFN_vkCreateInstance)next_instance_proc(nullptr, "vkCreateInstance"))(info, host, out);
    if (result != VK_SUCCESS) return result;
    instance = *out;
    next_properties = UP(GetPhysicalDeviceProperties), next_properties2 = UP(GetPhysicalDeviceProperties2);
    next_families = UP(GetPhysicalDeviceQueueFamilyProperties), next_families2 = UP(GetPhysicalDeviceQueueFamilyProperties2);
    return result;
}

VkResult CreateDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo* info, const VkAllocationCallbacks* host, VkDevice* out) {
    auto* link = layer_link<VkLayerDeviceCreateInfo>(info->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
    next_device_proc = link->u.pLayerInfo->pfnNextGetDeviceProcAddr;
    const auto create = (PFN_vkCreateDevice)link->u.pLayerInfo->pfnNextGetInstanceProcAddr(instance, "vkCreateDevice");
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    const VkResult result = create(physical, info, host, out);
    device = *out;
    return result;
}

void disguise(VkPhysicalDeviceProperties& properties) {
    properties.deviceType = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;
    properties.limits.timestampPeriod = PERIOD;
    strcpy(properties.deviceName, "Model GPU");
}

void GetPhysicalDeviceProperties(VkPhysicalDevice physical, VkPhysicalDeviceProperties* out) {
    next_properties(physical, out), disguise(*out);
}

void GetPhysicalDeviceProperties2(VkPhysicalDevice physical, VkPhysicalDeviceProperties2* out) {
    next_properties2(physical, out), disguise(out->properties);
}

void GetPhysicalDeviceQueueFamilyProperties(VkPhysicalDevice physical, uint32_t* count, VkQueueFamilyProperties* out) {
    next_families(physical, count, out);
    for (uint32_t i = 0; out && i < *count; i++) out[i].timestampValidBits = BITS, out[i].queueFlags = QUEUE_FLAGS;
}

void GetPhysicalDeviceQueueFamilyProperties2(VkPhysicalDevice physical, uint32_t* count, VkQueueFamilyProperties2* out) {
    next_families2(physical, count, out);
    for (uint32_t i = 0; out && i < *count; i++) out[i].queueFamilyProperties.timestampValidBits = BITS;
}

VkResult CreateShaderModule(VkDevice on, const VkShaderModuleCreateInfo* info, const VkAllocationCallbacks* host, VkShaderModule* out) {
    constexpr uint32_t OP_CONSTANT_32 = 4 << 16 | 43;
    const VkResult result = NEXT(CreateShaderModule)(on, info, host, out);
    Shader shader{-1, info->codeSize / 4};
    for (size_t at = 5; at < shader.words; at += std::max(info->pCode[at] >> 16, 1u)) {
        float value = 0;
        if (info->pCode[at] == OP_CONSTANT_32) memcpy(&value, info->pCode + at + 3, 4);
        if (value > 7000 && value < 8000) shader.marked = value - 7000.0;
        if (value > 9000 && value < 9500) shader.mb = value - 9000.0;
    }
    LOCK;
    shaders[*out] = shader;
    return result;
}

VkResult CreateGraphicsPipelines(VkDevice on, VkPipelineCache cache, uint32_t count, const VkGraphicsPipelineCreateInfo* infos,
                                 const VkAllocationCallbacks* host, VkPipeline* out) {
    const VkResult result = NEXT(CreateGraphicsPipelines)(on, cache, count, infos, host, out);
    LOCK;
    for (uint32_t i = 0; i < count; i++)
        for (uint32_t stage = 0; stage < infos[i].stageCount; stage++)
            if (infos[i].pStages[stage].stage == VK_SHADER_STAGE_FRAGMENT_BIT) pipelines[out[i]] = shaders[infos[i].pStages[stage].module];
    return result;
}

VkResult CreateComputePipelines(VkDevice on, VkPipelineCache cache, uint32_t count, const VkComputePipelineCreateInfo* infos,
                                const VkAllocationCallbacks* host, VkPipeline* out) {
    const VkResult result = NEXT(CreateComputePipelines)(on, cache, count, infos, host, out);
    LOCK;
    for (uint32_t i = 0; i < count; i++) pipelines[out[i]] = shaders[infos[i].stage.module];
    return result;
}

VkResult CreateBuffer(VkDevice on, const VkBufferCreateInfo* info, const VkAllocationCallbacks* host, VkBuffer* out) {
    const VkResult result = NEXT(CreateBuffer)(on, info, host, out);
    LOCK;
    sizes[*out] = info->size;
    return result;
}

VkResult CreateQueryPool(VkDevice on, const VkQueryPoolCreateInfo* info, const VkAllocationCallbacks* host, VkQueryPool* out) {
    const VkResult result = NEXT(CreateQueryPool)(on, info, host, out);
    LOCK;
    if (info->queryType != VK_QUERY_TYPE_TIMESTAMP) return result;
    if (pools.size() - dead_pools.size() >= POOLS || info->queryCount > POOL_SIZE) dead_pools.insert(*out);
    pools[*out].resize(info->queryCount);
    return result;
}

void DestroyQueryPool(VkDevice on, VkQueryPool pool, const VkAllocationCallbacks* host) {
    LOCK;
    pools.erase(pool), dead_pools.erase(pool);
    NEXT(DestroyQueryPool)(on, pool, host);
}

VkResult BeginCommandBuffer(VkCommandBuffer buffer, const VkCommandBufferBeginInfo* info) {
    LOCK;
    recordings[buffer] = {};
    return NEXT(BeginCommandBuffer)(buffer, info);
}

void charge(VkCommandBuffer buffer, Cost cost) {
    LOCK;
    recordings[buffer].commands.push_back({Command::Work, cost});
    recordings[buffer].drained = false;
}

void charge_draw(VkCommandBuffer buffer, double vertices) {
    LOCK;
    const Recording& recording = recordings[buffer];
    const double area = recording.pixels / PIXELS_720P;
    if (recording.shader.marked >= 0)
        return charge(buffer, {recording.shader.marked * US * area, CORE, recording.pipeline, recording.shader.mb});
    for (const auto& [index, set] : recording.sets)
        if (vertices == 3 && counts.count(blocks[set])) return charge(buffer, {counts[blocks[set]] * 0.5 * US * area, 1});
    charge(buffer, {recording.shader.words * 4 * area + vertices * 0.02});
}

void CmdPipelineBarrier2(VkCommandBuffer buffer, const VkDependencyInfo* info) {
    LOCK;
    if (!MERGE || !recordings[buffer].drained) charge(buffer, {BARRIER});
    recordings[buffer].drained = true;
    NEXT(CmdPipelineBarrier2)(buffer, info);
}

void begin_pass(VkCommandBuffer buffer, VkRect2D area, bool clears) {
    LOCK;
    const double pixels = recordings[buffer].pixels = double(area.extent.width) * area.extent.height;
    if (clears) charge(buffer, {CLEAR * pixels / PIXELS_720P, 0});
}

void CmdBeginRendering(VkCommandBuffer buffer, const VkRenderingInfo* info) {
    const bool clears = info->colorAttachmentCount && info->pColorAttachments[0].loadOp == VK_ATTACHMENT_LOAD_OP_CLEAR;
    begin_pass(buffer, info->renderArea, clears && !(info->flags & VK_RENDERING_RESUMING_BIT));
    NEXT(CmdBeginRendering)(buffer, info);
}

void CmdBeginRenderPass(VkCommandBuffer buffer, const VkRenderPassBeginInfo* info, VkSubpassContents contents) {
    begin_pass(buffer, info->renderArea, info->clearValueCount), NEXT(CmdBeginRenderPass)(buffer, info, contents);
}

void CmdSetScissor(VkCommandBuffer buffer, uint32_t first, uint32_t count, const VkRect2D* areas) {
    LOCK;
    // A secondary command buffer is not told the size of the pass that it continues.
    if (!recordings[buffer].pixels) begin_pass(buffer, areas[0], false);
    NEXT(CmdSetScissor)(buffer, first, count, areas);
}

void CmdBindPipeline(VkCommandBuffer buffer, VkPipelineBindPoint point, VkPipeline pipeline) {
    LOCK;
    recordings[buffer].shader = pipelines[pipeline], recordings[buffer].pipeline = pipeline;
    NEXT(CmdBindPipeline)(buffer, point, pipeline);
}

void CmdUpdateBuffer(VkCommandBuffer buffer, VkBuffer to, VkDeviceSize offset, VkDeviceSize size, const void* data) {
    LOCK;
    if (const uint32_t first = *(const uint32_t*)data; size <= 16 && first > 0 && first < 1 << 20) counts[to] = first;
    else counts.erase(to);
    NEXT(CmdUpdateBuffer)(buffer, to, offset, size, data);
}

void UpdateDescriptorSets(VkDevice on, uint32_t count, const VkWriteDescriptorSet* writes, uint32_t copy_count, const VkCopyDescriptorSet* copies) {
    LOCK;
    for (uint32_t i = 0; i < count; i++)
        if (writes[i].descriptorType == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER) blocks[writes[i].dstSet] = writes[i].pBufferInfo->buffer;
    for (uint32_t i = 0; READS_BUFFERS && i < count; i++)
        if (writes[i].descriptorType == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER)
            storage_mb[writes[i].dstSet] = std::max(storage_mb[writes[i].dstSet], sizes[writes[i].pBufferInfo->buffer] / 1e6);
    NEXT(UpdateDescriptorSets)(on, count, writes, copy_count, copies);
}

void CmdBindDescriptorSets(VkCommandBuffer buffer, VkPipelineBindPoint point, VkPipelineLayout layout, uint32_t first, uint32_t count,
                           const VkDescriptorSet* sets, uint32_t offset_count, const uint32_t* offsets) {
    LOCK;
    for (uint32_t i = 0; i < count; i++) recordings[buffer].sets[first + i] = sets[i];
    NEXT(CmdBindDescriptorSets)(buffer, point, layout, first, count, sets, offset_count, offsets);
}

void CmdDraw(VkCommandBuffer buffer, uint32_t vertices, uint32_t instances, uint32_t first, uint32_t first_instance) {
    charge_draw(buffer, double(vertices) * instances), NEXT(CmdDraw)(buffer, vertices, instances, first, first_instance);
}

void CmdDrawIndexed(VkCommandBuffer buffer, uint32_t indices, uint32_t instances, uint32_t first, int32_t offset, uint32_t first_instance) {
    charge_draw(buffer, double(indices) * instances), NEXT(CmdDrawIndexed)(buffer, DROPS_DRAWS ? 0 : indices, instances, first, offset, first_instance);
}

void CmdDispatch(VkCommandBuffer buffer, uint32_t x, uint32_t y, uint32_t z) {
    LOCK;
    const Recording& recording = recordings[buffer];
    const Shader& shader = recording.shader;
    double mb = shader.mb;
    for (const auto& [index, set] : recording.sets) mb += storage_mb[set];
    charge(buffer, {shader.marked >= 0 ? shader.marked * US : shader.words * 4.0, CORE, recording.pipeline, mb});
    NEXT(CmdDispatch)(buffer, x, y, z);
}

void CmdFillBuffer(VkCommandBuffer buffer, VkBuffer to, VkDeviceSize offset, VkDeviceSize size, uint32_t value) {
    LOCK;
    charge(buffer, {0, 0, to, (size == VK_WHOLE_SIZE ? sizes[to] - offset : size) / 1e6});
    NEXT(CmdFillBuffer)(buffer, to, offset, size, value);
}

void CmdCopyBuffer(VkCommandBuffer buffer, VkBuffer from, VkBuffer to, uint32_t count, const VkBufferCopy* regions) {
    double mb = 0;
    for (uint32_t i = 0; i < count; i++) mb += regions[i].size / 1e6;
    charge(buffer, {0, 0, from, mb}), charge(buffer, {0, 0, to, mb});
    NEXT(CmdCopyBuffer)(buffer, from, to, count, regions);
}

void CmdExecuteCommands(VkCommandBuffer buffer, uint32_t count, const VkCommandBuffer* inner) {
    LOCK;
    Recording& outer = recordings[buffer];
    for (uint32_t i = 0; i < count; i++) {
        const Recording& added = recordings[inner[i]];
        outer.commands.insert(outer.commands.end(), added.commands.begin(), added.commands.end());
        outer.timed |= added.timed, outer.must_run |= added.must_run;
    }
    NEXT(CmdExecuteCommands)(buffer, count, inner);
}

void CmdWriteTimestamp2(VkCommandBuffer buffer, VkPipelineStageFlags2, VkQueryPool pool, uint32_t query) {
    LOCK;
    recordings[buffer].timed = true;
    recordings[buffer].commands.push_back({Command::Timestamp, {}, pool, query});
}

void CmdWriteTimestamp(VkCommandBuffer buffer, VkPipelineStageFlagBits stage, VkQueryPool pool, uint32_t query) {
    CmdWriteTimestamp2(buffer, stage, pool, query);
}

void CmdResetQueryPool(VkCommandBuffer buffer, VkQueryPool pool, uint32_t first, uint32_t count) {
    LOCK;
    if (!pools.count(pool)) return NEXT(CmdResetQueryPool)(buffer, pool, first, count);
    recordings[buffer].commands.push_back({Command::Reset, {}, pool, first, count});
}

void ResetQueryPool(VkDevice on, VkQueryPool pool, uint32_t first, uint32_t count) {
    LOCK;
    if (!pools.count(pool)) return NEXT(ResetQueryPool)(on, pool, first, count);
    for (uint32_t i = 0; i < count; i++) pools[pool][first + i].ready = INFINITY;
}

void CmdBeginQuery(VkCommandBuffer buffer, VkQueryPool pool, uint32_t query, VkQueryControlFlags flags) {
    LOCK;
    recordings[buffer].must_run = true;
    NEXT(CmdBeginQuery)(buffer, pool, query, flags);
}

void CmdCopyImageToBuffer(VkCommandBuffer buffer, VkImage from, VkImageLayout layout, VkBuffer to, uint32_t count, const VkBufferImageCopy* regions) {
    LOCK;
    recordings[buffer].must_run = true;
    NEXT(CmdCopyImageToBuffer)(buffer, from, layout, to, count, regions);
}

void play(const Recording& recording) {
    const uint64_t first = gpu.timestamp();
    const bool loses = gpu.uniform() < LOST;
    size_t left = std::count_if(recording.commands.begin(), recording.commands.end(), [](auto& c) { return c.kind == Command::Timestamp; });
    for (const Command& command : recording.commands) {
        const bool draws = command.cost.data && command.cost.data == recording.pipeline;
        if (draws && std::exchange(gpu.last_pipeline, recording.pipeline) != recording.pipeline) gpu.work({SWITCH, 0});
        if (command.kind == Command::Work) gpu.work(command.cost);
        if (command.kind == Command::Reset) ResetQueryPool(device, command.pool, command.query, command.count);
        if (command.kind != Command::Timestamp) continue;
        Query& query = pools[command.pool][command.query];
        const bool is_lost = loses && --left < 2;
        query = {is_lost ? (STALE ? query.value : 0) : FROZEN || dead_pools.count(command.pool) ? first : gpu.timestamp(), gpu.time};
    }
}

// Returns whether the batch must run for real as well.
bool play_batch(const std::vector<VkCommandBuffer>& buffers) {
    bool timed = false, must_run = false;
    gpu.pass_time(std::max(0.0, now() - gpu.time), false);
    for (VkCommandBuffer buffer : buffers) {
        play(recordings[buffer]);
        timed |= recordings[buffer].timed, must_run |= recordings[buffer].must_run;
    }
    return !timed || must_run;
}

VkResult QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo* given, VkFence fence) {
    wait_until(now() + SUBMIT);
    LOCK;
    std::vector<VkSubmitInfo> submits(given, given + count);
    for (VkSubmitInfo& submit : submits)
        if (!play_batch({submit.pCommandBuffers, submit.pCommandBuffers + submit.commandBufferCount})) submit.commandBufferCount = 0;
    fences[fence] = gpu.time;
    return NEXT(QueueSubmit)(queue, count, submits.data(), fence);
}

VkResult QueueSubmit2(VkQueue queue, uint32_t count, const VkSubmitInfo2* given, VkFence fence) {
    wait_until(now() + SUBMIT);
    LOCK;
    std::vector<VkSubmitInfo2> submits(given, given + count);
    for (VkSubmitInfo2& submit : submits) {
        std::vector<VkCommandBuffer> buffers;
        for (uint32_t i = 0; i < submit.commandBufferInfoCount; i++) buffers.push_back(submit.pCommandBufferInfos[i].commandBuffer);
        if (!play_batch(buffers)) submit.commandBufferInfoCount = 0;
        for (uint32_t i = 0; i < submit.signalSemaphoreInfoCount; i++)
            timelines[{submit.pSignalSemaphoreInfos[i].semaphore, submit.pSignalSemaphoreInfos[i].value}] = gpu.time;
    }
    fences[fence] = gpu.time;
    return NEXT(QueueSubmit2)(queue, count, submits.data(), fence);
}

template <class Map, class Key>
double due(Map& times, const Key& key) {
    LOCK;
    return times[key];
}

VkResult WaitForFences(VkDevice on, uint32_t count, const VkFence* waited, VkBool32 all, uint64_t timeout) {
    const double deadline = now() + timeout;
    for (uint32_t i = 0; i < count; i++) {
        wait_until(std::min(due(fences, waited[i]), deadline));
        if (due(fences, waited[i]) > deadline) return VK_TIMEOUT;
    }
    return NEXT(WaitForFences)(on, count, waited, all, timeout);
}

VkResult GetFenceStatus(VkDevice on, VkFence fence) {
    return due(fences, fence) > now() ? VK_NOT_READY : NEXT(GetFenceStatus)(on, fence);
}

VkResult WaitSemaphores(VkDevice on, const VkSemaphoreWaitInfo* info, uint64_t timeout) {
    for (uint32_t i = 0; i < info->semaphoreCount; i++) wait_until(due(timelines, std::pair(info->pSemaphores[i], info->pValues[i])));
    return NEXT(WaitSemaphores)(on, info, timeout);
}

VkResult QueueWaitIdle(VkQueue queue) {
    return wait_until(gpu.time), NEXT(QueueWaitIdle)(queue);
}

VkResult DeviceWaitIdle(VkDevice on) {
    return wait_until(gpu.time), NEXT(DeviceWaitIdle)(on);
}

VkResult GetQueryPoolResults(VkDevice on, VkQueryPool pool, uint32_t first, uint32_t count, size_t size, void* data, VkDeviceSize stride,
                             VkQueryResultFlags flags) {
    LOCK;
    if (!pools.count(pool)) return NEXT(GetQueryPoolResults)(on, pool, first, count, size, data, stride, flags);
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < count; i++) {
        const Query& query = pools[pool][first + i];
        if (flags & VK_QUERY_RESULT_WAIT_BIT && std::isfinite(query.ready)) wait_until(query.ready);
        auto* words = (uint64_t*)((char*)data + i * stride);
        const bool available = query.ready <= now();
        if (available) words[0] = query.value;
        else result = VK_NOT_READY;
        if (flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT) words[1] = available;
    }
    return result;
}

PFN_vkVoidFunction device_hook(const std::string& name) {
#define HOOK(function) if (name == "vk" #function || name == "vk" #function "KHR") return (PFN_vkVoidFunction)function;
    HOOK(CreateShaderModule) HOOK(CreateGraphicsPipelines) HOOK(CreateQueryPool) HOOK(BeginCommandBuffer)
    HOOK(CmdPipelineBarrier2) HOOK(CmdBeginRendering) HOOK(CmdBindPipeline) HOOK(CmdUpdateBuffer) HOOK(CmdDraw)
    HOOK(CmdDrawIndexed) HOOK(CmdExecuteCommands) HOOK(CmdWriteTimestamp2) HOOK(CmdResetQueryPool) HOOK(ResetQueryPool)
    HOOK(CmdBeginQuery) HOOK(CmdCopyImageToBuffer) HOOK(QueueSubmit2) HOOK(WaitForFences) HOOK(GetFenceStatus)
    HOOK(WaitSemaphores) HOOK(QueueWaitIdle) HOOK(GetQueryPoolResults) HOOK(UpdateDescriptorSets) HOOK(CmdBindDescriptorSets)
    HOOK(DestroyQueryPool) HOOK(CreateComputePipelines) HOOK(CreateBuffer) HOOK(CmdDispatch) HOOK(CmdFillBuffer) HOOK(CmdCopyBuffer)
    HOOK(CmdBeginRenderPass) HOOK(CmdSetScissor) HOOK(CmdWriteTimestamp) HOOK(QueueSubmit) HOOK(DeviceWaitIdle)
    return nullptr;
}

}  // namespace

extern "C" PFN_vkVoidFunction model_device_proc(VkDevice on, const char* name) {
    if (!strcmp(name, "vkGetDeviceProcAddr")) return (PFN_vkVoidFunction)model_device_proc;
    const PFN_vkVoidFunction hook = device_hook(name);
    return hook ? hook : next_device_proc(on, name);
}

extern "C" PFN_vkVoidFunction model_instance_proc(VkInstance on, const char* text) {
    const std::string name = text;
    if (name == "vkGetInstanceProcAddr") return (PFN_vkVoidFunction)model_instance_proc;
    if (name == "vkGetDeviceProcAddr") return (PFN_vkVoidFunction)model_device_proc;
    HOOK(CreateInstance) HOOK(CreateDevice) HOOK(GetPhysicalDeviceProperties) HOOK(GetPhysicalDeviceProperties2)
    HOOK(GetPhysicalDeviceQueueFamilyProperties) HOOK(GetPhysicalDeviceQueueFamilyProperties2)
    return next_instance_proc ? next_instance_proc(on, text) : nullptr;
}
